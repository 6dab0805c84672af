// Package arbitration is what floor control (TS 24.380) and transmission control
// (TS 24.581) decide alike: which request comes first, and which holder of a
// permission gives way to it. Clause numbers are those of TS 24.380.
package arbitration

import (
	"cmp"
	"slices"
)

// Claim is the strength of a request.
type Claim struct {
	Priority  uint8
	Emergency bool
}

// Rank is the effective priority of clause 4.1.1.4: a user in an emergency
// comes before any other.
func (c Claim) Rank() int {
	if c.Emergency {
		return 1<<8 + int(c.Priority)
	}
	return int(c.Priority)
}

// Preempts reports whether c displaces a holder. Outside an emergency that takes
// a priority of at least least, and zero lets no request do so.
func (c Claim) Preempts(holder Claim, least uint8) bool {
	return c.Rank() > holder.Rank() && (c.Emergency || least > 0 && c.Priority >= least)
}

// Claimant is a request, or a permission that was granted to one.
type Claimant interface{ Claim() Claim }

// Weakest returns the first of the holders of the lowest rank. There must be one.
func Weakest[H Claimant](holders []H) H {
	return slices.MinFunc(holders, func(x, y H) int { return cmp.Compare(x.Claim().Rank(), y.Claim().Rank()) })
}

// Request is the wish of a participant, of type P, for a permission.
type Request[P comparable] interface {
	Claimant
	From() P
}

// Queue holds at most one request of each participant: highest rank first,
// then oldest first.
type Queue[P comparable, R Request[P]] []R

// Position returns the index of a participant's request, or -1.
func (q *Queue[P, R]) Position(p P) int {
	return slices.IndexFunc(*q, func(r R) bool { return r.From() == p })
}

// Add lets a request that is only repeated keep its place (clause 6.3.5.4.4).
func (q *Queue[P, R]) Add(r R) {
	if i := q.Position(r.From()); i < 0 || (*q)[i].Claim().Priority != r.Claim().Priority {
		q.Remove(r.From())
		*q = append(*q, r)
		q.Sort()
	}
}

// Remove drops a participant's request, if it has one.
func (q *Queue[P, R]) Remove(p P) {
	*q = slices.DeleteFunc(*q, func(r R) bool { return r.From() == p })
}

// Sort restores the order after a claim has changed.
func (q *Queue[P, R]) Sort() {
	slices.SortStableFunc(*q, func(x, y R) int { return cmp.Compare(y.Claim().Rank(), x.Claim().Rank()) })
}
