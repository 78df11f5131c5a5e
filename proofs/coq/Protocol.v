(** The protocol with perfect feedback, as the one function [walk] below. *)

From Coq Require Export Rbase Rfunctions.
Open Scope R_scope.

(** [sum n g] is g 1 + ... + g n. *)
Fixpoint sum (n : nat) (g : nat -> R) : R :=
  match n with O => 0 | S m => sum m g + g n end.

(** A rule says what the next hop may borrow, after a hop that owned [own] attempts and could borrow
    [borrowed] more has succeeded on attempt [used]. Subtraction of natural numbers stops at 0. *)
Definition rule := nat -> nat -> nat -> nat.
Definition non_cooperative : rule := fun own borrowed used => 0%nat.
Definition semi_cumulative : rule := fun own borrowed used => (own - used)%nat.
Definition fully_cumulative : rule := fun own borrowed used => (own + borrowed - used)%nat.
Definition counter (bits : nat) : rule :=
  fun own borrowed used => Nat.min (2 ^ bits - 1) (own + borrowed - used).

(** Hop j owns [q j] attempts, and its first n attempts all fail with probability [f j n].
    A packet is at hop [j], may borrow [borrowed] attempts, and has [hops] hops to go. It is dropped
    if every attempt fails here, or if attempt n is the first to succeed and it is dropped later. *)
Fixpoint walk (lend : rule) (f : nat -> nat -> R) (q : nat -> nat) (hops j borrowed : nat) : R :=
  match hops with
  | O => 0
  | S later =>
      f j (q j + borrowed)%nat
      + sum (q j + borrowed) (fun n =>
          (f j (n - 1)%nat - f j n) * walk lend f q later (S j) (lend (q j) borrowed n))
  end.

(** The packet-drop probability of hops 1 to N. *)
Definition pdp lend f q (N : nat) : R := walk lend f q N 1 0.

(** A failure law starts at 1, never rises, and is never negative. *)
Definition is_law (f : nat -> R) : Prop := f O = 1 /\ forall n, 0 <= f (S n) <= f n.

(** The paper's links: each attempt at hop j fails independently, with probability [P j]. *)
Definition independent (P : nat -> R) : nat -> nat -> R := fun j n => P j ^ n.
