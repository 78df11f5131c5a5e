(** Theorem 3. The last two hops are M and M + 1, with outages a and b, and m and k attempts. *)

From Coq Require Import Rpower.
From ARQ Require Import Theorem1.

(** A sequence that falls up to K and rises after it is least, on 0 to L, at min(K, L). *)
Lemma valley (g : nat -> R) K L :
  (forall k, (k < L)%nat -> ((k < K)%nat -> g (S k) <= g k) /\ ((K <= k)%nat -> g k <= g (S k))) ->
  forall k, (k <= L)%nat -> g (Nat.min K L) <= g k.
Proof.
  intros H k Hk. assert (Hb : (Nat.min K L <= K /\ Nat.min K L <= L)%nat) by lia.
  destruct (Nat.le_ge_cases k (Nat.min K L)) as [order|order]; induction order as [|i ? IH]; try lra.
  - apply Rle_trans with (g i); [apply H | apply IH]; lia.
  - apply Rle_trans with (g i); [apply IH | apply H]; lia.
Qed.

Lemma up_to_root b r k : 0 < b < 1 -> 0 < r -> INR k <= ln r / ln b <-> r <= b ^ k.
Proof.
  intros [? ?] ?. assert (ln b < 0) by (rewrite <- ln_1; now apply ln_increasing).
  assert (0 < b ^ k) by now apply pow_lt.
  assert (ln r / ln b * ln b = ln r) by (field; lra). pose proof (ln_pow b ltac:(easy) k).
  split; intros L; apply Rnot_lt_le; intros C.
  - apply ln_increasing in C; nra.
  - assert (b ^ k < r) by (apply ln_lt_inv; nra). lra.
Qed.

Lemma up_to_floor x k : (S k <= floor x)%nat <-> INR (S k) <= x.
Proof.
  unfold floor. destruct (base_Int_part x). rewrite INR_IZR_INZ. split; intros.
  - assert (IZR (Z.of_nat (S k)) <= IZR (Int_part x)) by (apply IZR_le; lia). lra.
  - assert (Z.of_nat (S k) < Int_part x + 1)%Z by (apply lt_IZR; rewrite plus_IZR; lra). lia.
Qed.

Section LastTwoHops.
  Variables (P : nat -> R) (q : nat -> nat) (n : nat).
  Hypothesis outages : forall j, 0 < P j < 1.
  Notation M := (S n).
  Notation N := (S (S n)).
  Notation a := (P M).
  Notation b := (P N).
  Notation q' := (ending q N).

  Lemma before m k j : (j < M)%nat -> q' m k j = q j.
  Proof. intros. unfold ending. now rewrite !(proj2 (Nat.eqb_neq _ _)) by lia. Qed.

  Lemma at_M m k : q' m k M = m.
  Proof. unfold ending. now rewrite (proj2 (Nat.eqb_eq _ _)) by lia. Qed.

  Lemma at_N m k : q' m k N = k.
  Proof. unfold ending. now rewrite Nat.eqb_refl, (proj2 (Nat.eqb_neq _ _)) by lia. Qed.

  Lemma power_pos j i : 0 < P j ^ i.
  Proof. apply pow_lt, outages. Qed.

  Local Hint Resolve power_pos Rlt_le sum_nonneg Rmult_le_pos Rmult_lt_0_compat : core.

  Lemma betas_pos j :
    (0 <= beta_N P q j /\ 0 <= beta_E P q j /\ 0 <= beta_I P q j)
    /\ ((1 <= q j)%nat -> 0 < beta_N P q j /\ 0 < beta_E P q j) /\ ((2 <= q j)%nat -> 0 < beta_I P q j).
  Proof.
    unfold beta_N, beta_E, beta_I. repeat split; intros; auto 6;
      (eapply Rlt_le_trans; [|apply last_le_sum; [lia | auto 6]]); cbn; auto.
    apply Rmult_lt_0_compat; [auto|]. eapply Rlt_le_trans; [|apply last_le_sum; [lia | auto]]. cbn. auto.
  Qed.

  Definition external m := sum m (fun i => a ^ (m - i) * b ^ (i - 1)).

  Lemma external_step m : external (S m) = a ^ m + b * external m.
  Proof.
    unfold external. rewrite sum_first, sum_scale. f_equal; [cbn; rewrite Nat.sub_0_r; ring|].
    apply sum_ext. intros [|i] ?; [lia|]. cbn. rewrite Nat.sub_0_r. ring.
  Qed.

  (** How F_M and F_N depend on m and k. Both are read from hop j on, d hops before hop M. *)
  Lemma shape d : forall j, (j + d = M)%nat -> exists U V, 0 <= U /\ 0 <= V
    /\ ((forall i, j <= i < M -> q i = 0 -> j < i /\ 2 <= q (i - 1))%nat -> 0 < U)
    /\ forall m k, beta_paths P (q' m k) j d = U
                /\ beta_paths P (q' m k) j (S d) = (U + (1 - a) * V) * external m + a ^ m * V.
  Proof.
    induction d as [| |d IH IH'] using two_step; intros j Hj;
      destruct (betas_pos j) as ((? & ? & ?) & HN & HI).
    - exists 1, 0. repeat split; try lra; [apply paths_0|].
      replace j with M by lia. rewrite paths_1. unfold beta_E, external. rewrite at_M. ring.
    - set (V := sum (q j) (fun i => P j ^ (q j - i) * sum (i - 1) (fun k => a ^ (0 + (k - 1))))).
      exists (beta_E P q j), V. repeat split; [easy | unfold V; auto 6 | | |].
      + intros reach. apply HN. specialize (reach j). lia.
      + rewrite paths_1. unfold beta_E. now rewrite before by lia.
      + rewrite paths_step, paths_0, paths_1, Rmult_1_r. unfold beta_N, beta_E, beta_I, external, V.
        replace (S j) with M by lia. rewrite at_M, before by lia. f_equal; [f_equal|].
        * rewrite <- (Rmult_1_l (sum _ (fun i => _ * a ^ _))), sum_linear. apply sum_ext. intros i _.
          pose proof (geometric (i - 1) a 0) as G. cbn [Nat.add pow] in *. nra.
        * rewrite sum_scale. apply sum_ext. intros. rewrite !sum_scale. apply sum_ext. intros.
          rewrite !pow_add. ring.
    - destruct (IH' (S j)) as (U & V & ? & ? & pos & eq), (IH (S (S j))) as (U' & V' & ? & ? & pos' & eq');
        try lia.
      exists (beta_N P q j * U + beta_I P q j * U'), (beta_N P q j * V + beta_I P q j * V').
      split; [nra|]. split; [nra|]. split.
      + intros reach. pose proof (reach j). pose proof (reach (S j)).
        replace (S j - 1)%nat with j in * by lia. destruct (Nat.eq_dec (q (S j)) 0).
        * assert (0 < beta_I P q j) by (apply HI; lia). enough (0 < U') by nra.
          apply pos'. intros i ? ?. specialize (reach i).
          destruct (Nat.eq_dec (i - 1) (S j)) as [same|]; [rewrite same in reach|]; lia.
        * assert (0 < beta_N P q j) by (apply HN; lia). enough (0 < U) by nra.
          apply pos. intros i ? ?. specialize (reach i). destruct (Nat.eq_dec i (S j)); [congruence | lia].
      + intros m k. rewrite !(paths_step _ _ _ _ j). destruct (eq m k) as [-> ->], (eq' m k) as [-> ->].
        unfold beta_N, beta_I. rewrite !before by lia. split; ring.
  Qed.

  Lemma earlier_hops m k d : forall j r, (j + d <= M)%nat ->
    walk semi_cumulative (independent P) (q' m k) d j r = walk semi_cumulative (independent P) q d j r.
  Proof.
    induction d as [|d IH]; intros j r ?; cbn [walk]; [easy|]. rewrite before by lia.
    f_equal. apply sum_ext. intros. now rewrite IH by lia.
  Qed.

  (** R_1 and R_2 are constants, and they give the effect of moving one attempt from hop N to hop M. *)
  Lemma exchange : exists r1 r2, (feasible q n -> 0 < r1 <= b * r2) /\ forall m k,
    R_1 P q N m k = r1 /\ R_2 P q N m k = r2
    /\ exists c, 0 < c /\ pdp_ending P q N m (S k) - pdp_ending P q N (S m) k = c * (r1 - b ^ S k * r2).
  Proof.
    destruct (shape n 1 eq_refl) as (U & V & ? & ? & pos & eq), (outages N).
    set (K := product n (fun i => P i ^ q i)). assert (0 < K) by (apply product_pos; auto).
    assert (HK : forall m k, product n (fun i => P i ^ q' m k i) = K).
    { intros. apply product_ext. intros. now rewrite before by lia. }
    exists (U / K), ((U + (1 - b) * V) / (b * K)). split; [|intros m k; pose proof (power_pos M m)].
    - intros reach. assert (0 < U) by (apply pos; intros; apply reach; lia).
      replace (b * _) with (U / K + (1 - b) * V * / K) by (field; lra).
      assert (0 < / K) by now apply Rinv_0_lt_compat. assert (0 <= (1 - b) * V) by nra. nra.
    - unfold R_1, R_2, pdp_ending. rewrite !pdp_independent. cbn [sum Nat.sub]. rewrite <- !pdp_independent.
      unfold pdp, F. rewrite !earlier_hops, !sequences_paths, Nat.sub_0_r, Nat.add_1_r by lia. cbn [product].
      rewrite !(fun m k => proj1 (eq m k)), !(fun m k => proj2 (eq m k)), HK, !at_M, !at_N, external_step.
      split; [easy|]. split; [cbn [pow]; field; lra|].
      exists (product M (fun i => 1 - P i) * a ^ m * K). split; [|cbn [pow product]; field; lra].
      enough (0 < product M (fun i => 1 - P i)) by auto.
      apply product_pos. intros i. destruct (outages i). lra.
  Qed.

  Lemma constants m k m' k' : R_1 P q N m k = R_1 P q N m' k' /\ R_2 P q N m k = R_2 P q N m' k'.
  Proof.
    now destruct exchange as (r1 & r2 & _ & H), (H m k) as (-> & -> & _), (H m' k') as (-> & -> & _).
  Qed.

  Lemma equality m k :
    pdp_ending P q N m (S k) = pdp_ending P q N (S m) k <-> R_1 P q N m (S k) = b ^ S k * R_2 P q N m (S k).
  Proof.
    destruct exchange as (r1 & r2 & _ & H), (H m (S k)) as (-> & -> & _), (H m k) as (_ & _ & c & ? & ?).
    set (t := b ^ S k * r2) in *. split; nra.
  Qed.

  Lemma clamped_floor : feasible q n -> 1 <= root P q N /\ forall m k,
    let best := Nat.min (floor (root P q N)) (m + k) in
    pdp_ending P q N (m + k - best) best <= pdp_ending P q N m k.
  Proof.
    destruct exchange as (r1 & r2 & pos & H). intros [? ?]%pos. pose proof (outages N).
    assert (0 < r2) by nra. assert (r1 / r2 * r2 = r1) by (field; lra).
    assert (side : forall k, INR k <= root P q N <-> r1 <= b ^ k * r2).
    { intros k. unfold root. destruct (H 0 1)%nat as (-> & -> & _).
      rewrite up_to_root by nra. set (r := r1 / r2) in *. split; nra. }
    split; [apply (side 1%nat); lra|]. intros m k.
    replace (pdp_ending P q N m k) with (pdp_ending P q N (m + k - k) k) by (f_equal; lia).
    apply (valley (fun i => pdp_ending P q N (m + k - i) i)); [intros i ? | lia].
    replace (m + k - i)%nat with (S (m + k - S i)) by lia.
    destruct (H (m + k - S i)%nat i) as (_ & _ & c & ? & ?).
    rewrite <- Nat.nlt_ge. unfold lt. rewrite up_to_floor, side. set (t := b ^ S i * r2) in *. split; nra.
  Qed.
End LastTwoHops.
