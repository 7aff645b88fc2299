package choice

import (
	"iter"
	"slices"

	"dra/agent/internal/intake"
	"dra/agent/internal/plan"
	"dra/routing"
)

// Redirect yields the members for a redirect, in the order in which the client should try them.
func (c *Chooser) Redirect(r *intake.Request, d *routing.Decision) iter.Seq[*plan.Member] {
	return func(yield func(*plan.Member) bool) {
		candidates := c.forRedirect(r, d)
		for m := candidates.Next(c.random); m != nil && yield(r.Plan.Member(m)); {
			m = candidates.Next(c.random)
		}
	}
}

// CanServe reports whether a request could be proxied to a member.
func CanServe(r *intake.Request, d *routing.Decision, m *plan.Member) bool {
	return rank(r, d, m, false) != routing.Down
}

// Order returns a new request's candidates in order, and then the pool's other members.
func (c *Chooser) Order(r *intake.Request, d *routing.Decision) (order []*plan.Member) {
	candidates := c.forProxy(r, new(History), d)
	if Redirects(r, d) {
		candidates = c.forRedirect(r, d)
	}
	for m := candidates.Next(c.random); m != nil; m = candidates.Next(c.random) {
		order = append(order, r.Plan.Member(m))
	}
	for i := range d.Pool.Members {
		if m := r.Plan.Member(&d.Pool.Members[i]); !slices.Contains(order, m) {
			order = append(order, m)
		}
	}
	return order
}
