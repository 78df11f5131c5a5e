(** Under feedback too, more attempts and a rule that lends more are never worse. *)

From ARQ Require Import Sums Feedback.

(** * One hop *)

Section Hop.
  Variables (f : nat -> R) (b : feedback).
  Hypotheses (law : is_law f) (proper : is_feedback b).
  Notation h := (ack_loss b).

  Lemma answering_at_most later c left : forall made lost,
    (forall n, (made <= n <= made + left)%nat -> later n <= c) ->
    answering h later left made lost <= h lost * c.
  Proof.
    induction left as [|left IH]; intros made lost H; cbn;
      pose proof (H made ltac:(lia)); destruct (proj2 (proj1 proper) lost); [nra|].
    pose proof (IH (S made) (S lost) ltac:(intros; apply H; lia)). nra.
  Qed.

  Lemma sending_at_most later left : (forall n, later n <= 1) ->
    forall made, sending f b later left made <= f made.
  Proof.
    intros H. induction left as [|left IH]; intros made; cbn; [lra|].
    pose proof (answering_at_most later 1 left (S made) 0 ltac:(auto)) as arrived.
    destruct proper as [[start _] ?], (proj2 law made). rewrite start in arrived.
    specialize (IH (S made)). nra.
  Qed.

  (** One sender may make [most] attempts in all, and the other only [fewer]. Whenever the first stops, it
      leaves the later hops no worse off than the second does, which has stopped by then. *)
  Variables (later later' : nat -> R) (most fewer : nat).
  Hypothesis no_worse :
    forall n, (1 <= n <= most)%nat -> (1 <= fewer)%nat -> later n <= later' (Nat.min n fewer).

  Lemma answering_dominates extra left : forall made lost,
    (1 <= made /\ made + left = fewer /\ fewer + extra = most)%nat ->
    answering h later (left + extra) made lost <= answering h later' left made lost.
  Proof.
    induction left as [|left IH]; intros made lost ?; cbn.
    - apply answering_at_most. intros. replace made with (Nat.min n fewer) by lia. apply no_worse; lia.
    - pose proof (no_worse made ltac:(lia) ltac:(lia)) as now. rewrite Nat.min_l in now by lia.
      pose proof (IH (S made) (S lost) ltac:(lia)). destruct (proj2 (proj1 proper) lost). nra.
  Qed.

  Lemma sending_dominates extra left : (forall n, later n <= 1) -> forall made,
    (made + left = fewer /\ fewer + extra = most)%nat ->
    sending f b later (left + extra) made <= sending f b later' left made.
  Proof.
    intros bounded. induction left as [|left IH]; intros made ?; cbn; [now apply sending_at_most|].
    pose proof (answering_dominates extra left (S made) 0 ltac:(lia)). pose proof (IH (S made) ltac:(lia)).
    destruct proper as [_ ?], (proj2 law made). nra.
  Qed.
End Hop.

(** * The chain *)

Section Chain.
  Variables (f : nat -> nat -> R) (b : nat -> feedback).
  Hypotheses (laws : forall j, is_law (f j)) (proper : forall j, is_feedback (b j)).

  Lemma walk_at_most_one lend q n : forall j r, feedback_walk lend f b q n j r <= 1.
  Proof.
    induction n as [|n IH]; intros j r; cbn; [lra|]. rewrite <- (proj1 (laws j)). now apply sending_at_most.
  Qed.

  Variables (more less : rule) (q q' : nat -> nat).
  Hypothesis owns_more : forall j, (q' j <= q j)%nat.
  Hypothesis lends_more : forall j r r' used,
    (r' <= r -> 1 <= used <= q' j + r' -> less (q' j) r' used <= more (q j) r used)%nat.
  Hypothesis nothing_left : forall own r, less own r (own + r)%nat = 0%nat.

  Lemma walk_dominates n : forall j r r', (r' <= r)%nat ->
    feedback_walk more f b q n j r <= feedback_walk less f b q' n j r'.
  Proof.
    induction n as [|n IH]; intros j r r' Hr; cbn; [lra|]. pose proof (owns_more j).
    set (most := capped (b j) (q j + r)). set (fewer := capped (b j) (q' j + r')).
    assert (fewer <= most /\ fewer <= q' j + r' /\ (fewer = most \/ fewer = q' j + r'))%nat
      by (unfold most, fewer, capped; destruct (limit (b j)); lia).
    replace most with (fewer + (most - fewer))%nat by lia.
    apply (sending_dominates (f j) (b j) (laws j) (proper j) _ _ most fewer);
      [| auto using walk_at_most_one | lia].
    intros used ? ?. apply IH. destruct (Nat.le_gt_cases used fewer).
    - rewrite Nat.min_l by lia. apply lends_more; lia.
    - (* The sender with fewer attempts has used them all, and so lends none. *)
      replace (Nat.min used fewer) with (q' j + r')%nat by lia. rewrite nothing_left. lia.
  Qed.
End Chain.

(** * Perfect feedback *)

Lemma answering_perfect later left made : answering (ack_loss perfect) later left made 0 = later made.
Proof.
  assert (heard : forall left made lost, answering (ack_loss perfect) later left made (S lost) = 0).
  { intros n. induction n as [|n IH]; intros; cbn [answering]; rewrite ?IH; cbn; ring. }
  destruct left; cbn [answering]; rewrite ?heard; cbn; ring.
Qed.

Lemma sending_perfect f later left : forall made,
  sending f perfect later left made
  = f (made + left)%nat
    + sum left (fun n => (f (made + n - 1)%nat - f (made + n)%nat) * later (made + n)%nat).
Proof.
  induction left as [|left IH]; intros made; [cbn; rewrite Nat.add_0_r; ring|].
  cbn [sending]. rewrite sum_first, answering_perfect, IH, Nat.add_sub, Nat.add_1_r, Nat.add_succ_comm.
  erewrite sum_ext by (intros; now rewrite Nat.add_succ_comm). cbn [false_ack perfect]. ring.
Qed.

Lemma walk_perfect lend f q n : forall j r,
  feedback_walk lend f (fun _ => perfect) q n j r = walk lend f q n j r.
Proof.
  induction n as [|n IH]; intros j r; [easy|]. cbn [feedback_walk walk]. rewrite sending_perfect.
  cbn. f_equal. apply sum_ext. intros. now rewrite IH.
Qed.
