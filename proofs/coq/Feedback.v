(** The protocol with feedback that errs, and with a limit on attempts, one attempt at a time. *)

From ARQ Require Export Protocol.

(** The first m ACKs are all lost with probability [ack_loss m]. The reply to a failed attempt is taken for
    an ACK with probability [false_ack]. The sender makes at most [limit] attempts, if it has a limit. *)
Record feedback := { ack_loss : nat -> R; false_ack : R; limit : option nat }.

Definition is_feedback (b : feedback) : Prop := is_law (ack_loss b) /\ 0 <= false_ack b <= 1.

Definition perfect : feedback := {| ack_loss := fun m => 0 ^ m; false_ack := 0; limit := None |}.

Definition capped (b : feedback) (allowed : nat) : nat :=
  match limit b with None => allowed | Some most => Nat.min most allowed end.

(** In both functions the sender has made [made] attempts, and may make [left] more. If it stops after n
    attempts and the packet has arrived, a later hop drops the packet with probability [later n].

    The packet has arrived, and [lost] ACKs were lost. The sender hears the next one, or goes on. *)
Fixpoint answering (h later : nat -> R) (left made lost : nat) : R :=
  match left with
  | O => h lost * later made
  | S rest => (h lost - h (S lost)) * later made + answering h later rest (S made) (S lost)
  end.

(** Every attempt has failed so far. The next one arrives, or fails and draws a false ACK, or only fails. *)
Fixpoint sending (f : nat -> R) (b : feedback) (later : nat -> R) (left made : nat) : R :=
  match left with
  | O => f made
  | S rest =>
      (f made - f (S made)) * answering (ack_loss b) later rest (S made) 0
      + false_ack b * f (S made)
      + (1 - false_ack b) * sending f b later rest (S made)
  end.

(** As [walk], where hop j has the feedback [b j]. Every attempt that was made counts as used. *)
Fixpoint feedback_walk (lend : rule) (f : nat -> nat -> R) (b : nat -> feedback) (q : nat -> nat)
    (hops j borrowed : nat) : R :=
  match hops with
  | O => 0
  | S others =>
      sending (f j) (b j) (fun used => feedback_walk lend f b q others (S j) (lend (q j) borrowed used))
        (capped (b j) (q j + borrowed)) 0
  end.

Definition feedback_pdp lend f b q (N : nat) : R := feedback_walk lend f b q N 1 0.
