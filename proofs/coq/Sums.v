(** Facts about finite sums, products and powers. *)

From Coq Require Export Lia Lra.
From ARQ Require Export Terms.

Lemma two_step (Q : nat -> Prop) :
  Q 0%nat -> Q 1%nat -> (forall n, Q n -> Q (S n) -> Q (S (S n))) -> forall n, Q n.
Proof. intros ? ? ? n. enough (Q n /\ Q (S n)) by tauto. induction n; intuition. Qed.

Lemma sum_le n g h : (forall i, (1 <= i <= n)%nat -> g i <= h i) -> sum n g <= sum n h.
Proof.
  induction n; intros H; cbn; [lra|].
  apply Rplus_le_compat; [apply IHn; intros|]; apply H; lia.
Qed.

Lemma sum_ext n g h : (forall i, (1 <= i <= n)%nat -> g i = h i) -> sum n g = sum n h.
Proof. intros H. apply Rle_antisym; apply sum_le; intros; rewrite H by lia; lra. Qed.

Lemma sum_scale n c g : c * sum n g = sum n (fun i => c * g i).
Proof. induction n; cbn; lra. Qed.

Lemma sum_linear n c d g h : c * sum n g + d * sum n h = sum n (fun i => c * g i + d * h i).
Proof. induction n; cbn; lra. Qed.

Lemma sum_first n g : sum (S n) g = g 1%nat + sum n (fun i => g (S i)).
Proof. induction n; cbn in *; lra. Qed.

Lemma sum_reverse n : forall g, sum n g = sum n (fun i => g (S n - i)%nat).
Proof.
  induction n; intros g; [easy|]. symmetry. rewrite sum_first.
  change (g (S n) + sum n (fun i => g (S n - i)%nat) = sum n g + g (S n)). rewrite <- IHn. lra.
Qed.

Lemma sum_nonneg n g : (forall i, 0 <= g i) -> 0 <= sum n g.
Proof. intros H. induction n; cbn; [|specialize (H (S n))]; lra. Qed.

Lemma last_le_sum n g : (1 <= n)%nat -> (forall i, 0 <= g i) -> g n <= sum n g.
Proof. intros ? H. destruct n; [lia|]. apply (sum_nonneg n) in H. cbn. lra. Qed.

Lemma telescope n (f : nat -> R) c : sum n (fun i => (f (i - 1)%nat - f i) * c) = (f O - f n) * c.
Proof. induction n; cbn [sum]; [|replace (S n - 1)%nat with n by lia]; lra. Qed.

Lemma geometric n b s : (1 - b) * sum n (fun k => b ^ (s + (k - 1))) = b ^ s - b ^ (s + n).
Proof.
  induction n; cbn [sum]; [rewrite Nat.add_0_r; lra|].
  replace (S n - 1)%nat with n by lia. rewrite Nat.add_succ_r. cbn. lra.
Qed.

Lemma product_first n g : product (S n) g = g 1%nat * product n (fun i => g (S i)).
Proof. induction n; cbn in *; [|rewrite IHn]; ring. Qed.

Lemma product_ext n g h : (forall i, (1 <= i <= n)%nat -> g i = h i) -> product n g = product n h.
Proof. induction n; intros H; cbn; [easy|]. f_equal; [apply IHn; intros|]; apply H; lia. Qed.

Lemma product_pos n g : (forall i, 0 < g i) -> 0 < product n g.
Proof. intros H. induction n; cbn; [lra | now apply Rmult_lt_0_compat]. Qed.

Lemma pow_falls b m n : 0 <= b <= 1 -> (m <= n)%nat -> b ^ n <= b ^ m.
Proof. intros [H ?]. induction 1 as [|n]; cbn; [lra|]. pose proof (pow_le b n H). nra. Qed.

Lemma sum_over_app {T} (u v : list T) g : sum_over (u ++ v) g = sum_over u g + sum_over v g.
Proof. unfold sum_over. induction u; cbn; lra. Qed.

Lemma sum_over_map {T U} (h : T -> U) u g g' c :
  (forall b, g (h b) = c * g' b) -> sum_over (map h u) g = c * sum_over u g'.
Proof. unfold sum_over. intros H. induction u; cbn; [|rewrite H]; lra. Qed.

Lemma filter_map {T U} (h : T -> U) p u : filter p (map h u) = map h (filter (fun b => p (h b)) u).
Proof. induction u; cbn; [|destruct (p (h a)); cbn]; congruence. Qed.

Lemma filter_none {T} (p : T -> bool) u : (forall b, p b = false) -> filter p u = [].
Proof. intros H. induction u; cbn; now rewrite ?H. Qed.
