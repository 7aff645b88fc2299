package rules

import (
	"bytes"

	"dra/internal/wire"
	"dra/overload"
)

// A Trail records what rules do to one exchange, for people to read.
type Trail struct {
	Arrived wire.Message // the request before any edit; nil if none was made at Request
	Steps   []Step
}

// A Step is one rule that has applied.
type Step struct {
	Rule, At, To string
	Priority     *overload.Priority
	Refusal      uint32 // the Result-Code; 0 for none
	Changes      []Change
}

// A Change is one edit that has made a difference. Its messages hold only the AVPs that the path starts
// with, and nothing in them is hidden.
type Change struct {
	Name          string
	Path          Path
	Before, After wire.Message
}

func (t *Trail) applied(r *Rule, to *Peer) {
	s := Step{Rule: r.Name, At: r.At.String(), Priority: r.Priority, Refusal: r.Refuse.Code()}
	if to != nil {
		s.To = to.name
	}
	t.Steps = append(t.Steps, s)
}

func (t *Trail) changed(e *Edit, before, after wire.Message) {
	s := &t.Steps[len(t.Steps)-1]
	if t.Arrived == nil && s.At == Request.String() {
		t.Arrived = bytes.Clone(before)
	}
	s.Changes = append(s.Changes, Change{e.Name, e.Path, excerpt(before, e.Path), excerpt(after, e.Path)})
}

func excerpt(m wire.Message, p Path) wire.Message {
	part := bytes.Clone(m[:wire.HeaderLength])
	p[:1].Each(m.AVPs(), func(a wire.AVP) { part = wire.AppendAVP(part, a) })
	return part
}
