// A plan set as the views need it: its plans in order, their roles, and which one stands in for a plan that is gone.

import { EPSILON, Units } from "../lib/format.js";

export const ROLES = {
  recommended: { label: "Recommended", glyph: "★" },
  committed: { label: "Committed", glyph: "□" },
  leastChange: { label: "Least change", glyph: "◇" },
  justInTime: { label: "Just in time", glyph: "▷" },
};

export class Front {
  /** `view` is a document from views.py; `previous` holds the plans of the front before this one. */
  constructor({ scene, planSet, committedPlan, inForcePlanId, previous = [], hypothetical = false }) {
    Object.assign(this, { scene, planSet, committedPlan, inForcePlanId, previous, hypothetical });
    this.units = new Units(scene);
    this.late = planSet.plans.some((plan) => plan.lateness > EPSILON);
    const hasDueDates = scene.tasks.some((task) => task.due !== null);
    this.hasTarget = hasDueDates || scene.deadline !== null;
    const { plans, leastChange, justInTime } = planSet;
    // Against one deadline, lateness is the makespan shifted; against due dates it needs an axis of its own.
    // But where several plans are the least late, the choice among those is again one of makespan.
    const leastLate = plans.filter((plan) => plan.lateness <= plans[0].lateness + EPSILON);
    const byLateness = this.late && hasDueDates;
    this.timeKey = byLateness && leastLate.length === 1 ? "lateness" : "makespan";
    /** The plans that the chart joins by a line. */
    this.joined = byLateness && leastLate.length > 1 ? leastLate : plans;
    const unique = new Map([...plans, leastChange, justInTime].filter(Boolean).map((plan) => [plan.id, plan]));
    this.plans = [...unique.values()].sort((one, other) => {
      const later = one.lateness - other.lateness;
      return Math.abs(later) > EPSILON ? later : one.makespan - other.makespan;
    });
  }

  /** Whether the plan is later than the joined ones, in a way that the chart's axes do not show. */
  isLater(plan) {
    return this.joined !== this.planSet.plans && plan.lateness > this.joined[0].lateness + EPSILON;
  }

  find(id) {
    return this.plans.find((plan) => plan.id === id);
  }

  get recommended() {
    return this.find(this.planSet.recommendedPlanId) ?? this.plans[0];
  }

  isInForce(plan) {
    return plan.id === this.inForcePlanId;
  }

  rolesOf(plan) {
    const inForce = this.isInForce(plan);
    const held = {
      recommended: plan.id === this.planSet.recommendedPlanId,
      committed: inForce,
      leastChange: !inForce && plan.id === this.planSet.leastChange?.id,
      justInTime: plan.id === this.planSet.justInTime?.id,
    };
    return Object.keys(ROLES).filter((role) => held[role]);
  }

  plansWithRole(role) {
    const plans = this.plans.filter((plan) => this.rolesOf(plan).includes(role));
    // A committed plan that no longer holds is not on offer, but is still the point of reference.
    return role === "committed" && !plans.length && this.committedPlan ? [this.committedPlan] : plans;
  }

  /** The plan itself if it is still here, or else the nearest one, with both axes scaled to the front. */
  nearest(plan) {
    const spread = (key) => {
      const values = this.plans.map((candidate) => candidate[key]);
      return Math.max(...values) - Math.min(...values) || 1;
    };
    const scales = [this.timeKey, "cost"].map((key) => [key, spread(key)]);
    const distance = (candidate) => Math.hypot(...scales.map(([key, size]) => (candidate[key] - plan[key]) / size));
    return this.find(plan.id) ?? this.plans.toSorted((one, other) => distance(one) - distance(other))[0];
  }
}
