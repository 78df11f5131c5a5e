(** Theorem 2, as a case of a general fact: a rule that always lends at least as much is never worse. *)

From ARQ Require Import Sums.

Section Dominance.
  Variables (f : nat -> nat -> R) (q : nat -> nat).
  Hypothesis laws : forall j, is_law (f j).

  Lemma success_nonneg j n : 0 <= f j (n - 1) - f j n.
  Proof. destruct n; cbn; [lra|]. rewrite Nat.sub_0_r. destruct (laws j) as [_ H], (H n). lra. Qed.

  Lemma walk_at_most_one lend n : forall j r, walk lend f q n j r <= 1.
  Proof.
    induction n as [|n IH]; intros j r; cbn; [lra|].
    eapply Rle_trans; [apply Rplus_le_compat_l, sum_le; intros|].
    - apply Rmult_le_compat_l; [apply success_nonneg | apply IH].
    - rewrite telescope. destruct (laws j). lra.
  Qed.

  Variables more less : rule.
  Hypothesis lends_more : forall own r r' used,
    (r' <= r -> 1 <= used <= own + r' -> less own r' used <= more own r used)%nat.

  Lemma walk_dominates n : forall j r r', (r' <= r)%nat -> walk more f q n j r <= walk less f q n j r'.
  Proof.
    induction n as [|n IH]; intros j r r' Hr; cbn; [lra|].
    set (later := fun i => (f j (i - 1) - f j i) * walk more f q n (S j) (more (q j) r i)).
    apply Rle_trans with (f j (q j + r') + sum (q j + r') later).
    - (* Each further attempt turns a certain drop into a possible one. *)
      assert (H : (q j + r' <= q j + r)%nat) by lia. induction H as [|m _ IHm]; [lra|].
      cbn [sum]. unfold later at 2. pose proof (success_nonneg j (S m)).
      pose proof (walk_at_most_one more n (S j) (more (q j) r (S m))).
      replace (S m - 1)%nat with m in * by lia. nra.
    - apply Rplus_le_compat_l, sum_le. intros. apply Rmult_le_compat_l; auto using success_nonneg.
  Qed.
End Dominance.
