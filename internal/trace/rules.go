package trace

import (
	"bytes"

	"dra/internal/dictionary"
	"dra/internal/rules"
	"dra/internal/wire"
	"dra/overload"
)

// A Rule is one that has applied to a message.
type Rule struct {
	Name     string             `json:"name"`
	At       string             `json:"at"`
	To       string             `json:"to,omitempty"` // the next hop
	Priority *overload.Priority `json:"priority,omitempty"`
	Refused  uint32             `json:"refused,omitempty"` // the Result-Code
	Changes  []Change           `json:"changes,omitempty"`
}

// A Change gives the values of every occurrence of an AVP, before and after an edit.
type Change struct {
	AVP    string   `json:"avp"`
	Before []string `json:"before"`
	After  []string `json:"after"`
}

// Rules describes the steps of a trail. It leaves them as they are, since tracers share them.
func Rules(steps []rules.Step, showSecrets bool) (described []Rule) {
	for _, s := range steps {
		r := Rule{Name: s.Rule, At: s.At, To: s.To, Priority: s.Priority, Refused: s.Refusal}
		for _, c := range s.Changes {
			r.Changes = append(r.Changes, Change{c.Name, valuesAt(c.Path, c.Before, showSecrets), valuesAt(c.Path, c.After, showSecrets)})
		}
		described = append(described, r)
	}
	return described
}

func valuesAt(path rules.Path, m wire.Message, showSecrets bool) []string {
	if !showSecrets {
		m = bytes.Clone(m)
		Hide(m)
	}
	found, values := bytes.Clone(m[:wire.HeaderLength]), []string{}
	path.Each(m.AVPs(), func(a wire.AVP) { found = wire.AppendAVP(found, a) })
	wire.Message(found).Seal()
	for _, a := range dictionary.Decode(found).AVPs {
		values = append(values, a.Brief())
	}
	return values
}
