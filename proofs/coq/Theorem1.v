(** Theorem 1. The sum over the sequences and the walk obey the same recurrence in the first hop. *)

From ARQ Require Export Sums.

(** * The sequences *)

(** What follows the first 0 of a sequence. *)
Definition tails n :=
  filter (fun b => no_consecutive_ones (false :: b) && last_two_differ (false :: b)) (words n).

Lemma sequences_tails n : sequences (S n) = map (cons false) (tails n).
Proof.
  unfold sequences. cbn [words]. rewrite filter_app, !filter_map.
  rewrite (filter_none (fun b => negb (hd true (true :: b)) && _ && _)) by easy. apply app_nil_r.
Qed.

Lemma tails_step n :
  tails (S (S n)) = map (cons false) (tails (S n)) ++ map (fun b => true :: false :: b) (tails n).
Proof.
  unfold tails. cbn [words]. rewrite !map_app, !filter_app, !map_map, !filter_map, map_app, !map_map.
  f_equal. rewrite (filter_none (fun b => no_consecutive_ones (false :: true :: true :: b) && _)) by easy.
  rewrite app_nil_r. f_equal. apply filter_ext. now intros [|].
Qed.

Lemma count_sequences N : length (sequences N) = fibonacci N.
Proof.
  destruct N as [|n]; [easy|]. rewrite sequences_tails, map_length.
  induction n as [| |n IH IH'] using two_step; [easy..|].
  now rewrite tails_step, app_length, !map_length, IH, IH'.
Qed.

Section Paths.
  Variables own internal external final : nat -> R.

  (** The sum of the terms that start at hop j and end at hop j + n. *)
  Definition paths j n := sum_over (tails n) (fun b => term own internal external final j (false :: b)).

  Lemma paths_0 j : paths j 0 = final j.
  Proof. apply Rplus_0_r. Qed.

  Lemma paths_1 j : paths j 1 = external j.
  Proof. apply Rplus_0_r. Qed.

  Lemma paths_step j n : paths j (S (S n)) = own j * paths (S j) (S n) + internal j * paths (S (S j)) n.
  Proof. unfold paths. rewrite tails_step, sum_over_app. f_equal; now apply sum_over_map. Qed.

  Lemma sequences_paths n : sum_over (sequences (S n)) (term own internal external final 1) = paths 1 n.
  Proof. rewrite sequences_tails, <- Rmult_1_l. apply sum_over_map. intros. lra. Qed.
End Paths.

(** * Any failure law *)

Section AnyLaw.
  Variables (f : nat -> nat -> R) (q : nat -> nat).
  Hypothesis starts_at_one : forall j, f j O = 1.
  Notation W := (walk semi_cumulative f q).
  Notation D := (paths (A f q) (B f q) (E f q) (exhausted f q)).

  (** A hop that succeeds on a borrowed attempt has nothing to lend. *)
  Lemma borrowing n j r : W (S n) j r = W (S n) j 0 - (f j (q j) - f j (q j + r)) * (1 - W n (S j) 0).
  Proof.
    induction r as [|r IH]; [rewrite Nat.add_0_r; lra|].
    cbn [walk] in *. rewrite Nat.add_succ_r. cbn [sum]. unfold semi_cumulative in *.
    replace (S (q j + r) - 1)%nat with (q j + r)%nat by lia.
    replace (q j - S (q j + r))%nat with O by lia. lra.
  Qed.

  Lemma passing j c : A f q j * c = sum (q j) (fun n => (f j (n - 1) - f j n) * c).
  Proof. now rewrite telescope, starts_at_one. Qed.

  Lemma walk_step n j :
    W (S (S n)) j 0 = exhausted f q j + (A f q j * W (S n) (S j) 0 + (W n (S (S j)) 0 - 1) * B f q j).
  Proof.
    rewrite passing, <- (Rmult_1_l (sum _ _)). unfold B. rewrite sum_linear.
    remember (S n) as m. cbn [walk]. rewrite Nat.add_0_r. subst m. f_equal.
    apply sum_ext. intros. rewrite borrowing. unfold semi_cumulative. ring.
  Qed.

  Lemma E_and_B j : A f q j * exhausted f q (S j) = 1 * E f q j + 1 * B f q j.
  Proof. unfold E, B, exhausted. rewrite passing, sum_linear. apply sum_ext. intros. ring. Qed.

  Lemma walk_paths n : forall j, W n j 0 = sum n (fun i => D j (i - 1)).
  Proof.
    induction n as [| |n IH IH'] using two_step; intros j; [easy| |].
    - cbn [walk sum Nat.sub]. rewrite telescope, paths_0, Nat.add_0_r. unfold exhausted. lra.
    - rewrite walk_step, IH, IH', !sum_first. cbn [Nat.sub]. rewrite !paths_0, paths_1.
      rewrite (sum_ext n (fun i => D j (S i))
        (fun i => A f q j * D (S j) (i - 0) + B f q j * D (S (S j)) (i - 1))).
      + rewrite <- sum_linear. pose proof (E_and_B j). lra.
      + intros [|i] ?; [lia|]. cbn [Nat.sub]. rewrite Nat.sub_0_r. apply paths_step.
  Qed.

  Lemma pdp_any_law N :
    pdp semi_cumulative f q N
    = sum N (fun j => sum_over (sequences j) (term (A f q) (B f q) (E f q) (exhausted f q) 1)).
  Proof.
    unfold pdp. rewrite walk_paths. apply sum_ext. intros [|j] ?; [lia|].
    rewrite sequences_paths. f_equal. lia.
  Qed.
End AnyLaw.

(** * Independent attempts *)

Notation beta_paths P q := (paths (beta_N P q) (beta_I P q) (beta_E P q) (fun _ => 1)).

Section Independent.
  Variables (P : nat -> R) (q : nat -> nat).
  Notation f := (independent P).

  (** The paper's index i is q_j - n + 1, for success on attempt n. *)
  Lemma by_unused j (g : nat -> R) :
    sum (q j) (fun n => (f j (n - 1) - f j n) * g (q j - n)%nat)
    = (1 - P j) * sum (q j) (fun i => P j ^ (q j - i) * g (i - 1)%nat).
  Proof.
    rewrite sum_reverse, sum_scale. apply sum_ext. intros i ?. unfold independent.
    replace (q j - (S (q j) - i))%nat with (i - 1)%nat by lia.
    replace (S (q j) - i)%nat with (S (q j - i)) by lia. cbn. rewrite Nat.sub_0_r. ring.
  Qed.

  Lemma A_beta j : A f q j = (1 - P j) * beta_N P q j.
  Proof.
    rewrite <- (Rmult_1_r (A _ _ _)), passing, (by_unused j (fun _ => 1)) by easy.
    f_equal. apply sum_ext. intros. ring.
  Qed.

  Lemma E_beta j : E f q j = (1 - P j) * (P (S j) ^ q (S j) * beta_E P q j).
  Proof.
    unfold E, beta_E. rewrite (by_unused j (fun r => f (S j) (q (S j) + r))). f_equal.
    rewrite sum_scale. apply sum_ext. intros. unfold independent. rewrite pow_add. ring.
  Qed.

  Lemma B_beta j : B f q j = (1 - P j) * ((1 - P (S j)) * beta_I P q j).
  Proof.
    unfold B, beta_I. rewrite (by_unused j (fun r => f (S j) (q (S j)) - f (S j) (q (S j) + r))). f_equal.
    rewrite sum_scale. apply sum_ext. intros. unfold independent. rewrite <- geometric. ring.
  Qed.

  Lemma paths_beta n : forall j,
    paths (A f q) (B f q) (E f q) (exhausted f q) (S j) n
    = product n (fun i => 1 - P (i + j)) * P (S n + j) ^ q (S n + j) * beta_paths P q (S j) n.
  Proof.
    induction n as [| |n IH IH'] using two_step; intros j.
    - rewrite !paths_0. unfold exhausted, independent. cbn. ring.
    - rewrite !paths_1, E_beta. cbn. ring.
    - rewrite !paths_step, IH, IH', A_beta, B_beta, !product_first.
      rewrite (product_ext n (fun i => 1 - P (S i + S j)) (fun i => 1 - P (S (S i) + j))),
        (product_ext n (fun i => 1 - P (i + S (S j))) (fun i => 1 - P (S (S i) + j)))
        by (intros; do 2 f_equal; lia).
      rewrite !Nat.add_succ_r. cbn [Nat.add]. ring.
  Qed.

  Lemma pdp_independent N :
    pdp semi_cumulative f q N = sum N (fun j => product (j - 1) (fun i => 1 - P i) * P j ^ q j * F P q j).
  Proof.
    rewrite pdp_any_law by easy. apply sum_ext. intros [|j] ?; [lia|]. unfold F.
    rewrite !sequences_paths, paths_beta, Nat.add_0_r. replace (S j - 1)%nat with j by lia.
    do 2 f_equal. apply product_ext. intros. now rewrite Nat.add_0_r.
  Qed.
End Independent.
