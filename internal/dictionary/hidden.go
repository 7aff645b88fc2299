package dictionary

import (
	"bytes"

	"github.com/fiorix/go-diameter/v4/diam"
)

// Filler stands in for a value that a trace has hidden, repeated and cut to length. Being text,
// it says so in Wireshark too.
const Filler = "(hidden)"

// hiddenPart reports whether some of a value is filler, and whether all of it is.
func hiddenPart(a *diam.AVP) (some, all bool) {
	if _, grouped := a.Data.(*diam.GroupedAVP); grouped {
		return false, false
	}
	data := a.Data.Serialize()
	all = len(data) > 0
	for i := 0; all && i < len(data); i++ {
		all = data[i] == Filler[i%len(Filler)]
	}
	return all || bytes.Contains(data, []byte(Filler)), all
}
