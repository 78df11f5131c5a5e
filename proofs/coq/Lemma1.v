(** Lemma 1: the first inequality, and the second in its corrected form. *)

From ARQ Require Import Sums.

Section Bounds.
  Variables (P : nat -> R) (q : nat -> nat) (j : nat) (p : R).
  Hypotheses (Hp : 0 < p < 1 / 2) (Ha : 0 <= P j <= p) (Hb : 0 <= P (S j) <= p).

  Lemma beta_N_at_least_one : (1 <= q j)%nat -> 1 <= beta_N P q j.
  Proof.
    intros. eapply Rle_trans; [|apply last_le_sum; [easy | intros; now apply pow_le]].
    cbn. rewrite Nat.sub_diag. cbn. lra.
  Qed.

  (** Each term of beta_E after the first is at most p times that of beta_N. The first is at most p. *)
  Lemma external_bound : (1 < q j)%nat -> beta_E P q j < 2 * p * beta_N P q j.
  Proof.
    intros Hq. assert (H1 := beta_N_at_least_one ltac:(lia)).
    assert (first : P j ^ (q j - 1) <= P j ^ 1) by (apply pow_falls; [lra | lia]).
    unfold beta_E, beta_N in *. destruct (q j) as [|n]; [lia|]. rewrite !sum_first in *.
    assert (rest : sum n (fun i => P j ^ (S n - S i) * P (S j) ^ (S i - 1))
                   <= p * sum n (fun i => P j ^ (S n - S i))).
    { rewrite sum_scale. apply sum_le. intros i ?.
      assert (P (S j) ^ (S i - 1) <= P (S j) ^ 1) by (apply pow_falls; [lra | lia]).
      assert (0 <= P j ^ (S n - S i)) by now apply pow_le. nra. }
    change (P (S j) ^ (1 - 1)) with 1. nra.
  Qed.

  (** The inner sum of beta_I is at most p^2 / (1 - p). *)
  Lemma internal_bound : (0 < q j)%nat -> (1 < q (S j))%nat -> beta_I P q j < 2 * p ^ 2 * beta_N P q j.
  Proof.
    intros H1%beta_N_at_least_one Hq.
    assert (bound : (1 - p) * beta_I P q j <= p ^ 2 * beta_N P q j).
    { unfold beta_I, beta_N. rewrite !sum_scale. apply sum_le. intros i _.
      pose proof (geometric (i - 1) (P (S j)) (q (S j))) as G. set (inner := sum _ _) in *.
      assert (0 <= inner) by (apply sum_nonneg; intros; now apply pow_le).
      assert (0 <= P (S j) ^ (q (S j) + (i - 1))) by now apply pow_le.
      assert (P (S j) ^ q (S j) <= P (S j) ^ 2) by (apply pow_falls; [lra | lia]).
      assert (P (S j) ^ 2 <= p ^ 2) by now apply pow_incr.
      assert ((1 - p) * inner <= p ^ 2) by nra.
      assert (0 <= P j ^ (q j - i)) by now apply pow_le. nra. }
    assert (0 < p ^ 2 * beta_N P q j) by (apply Rmult_lt_0_compat; nra).
    rewrite Rmult_assoc. set (c := p ^ 2 * _) in *. nra.
  Qed.
End Bounds.
