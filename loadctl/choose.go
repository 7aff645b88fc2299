// Package loadctl keeps the load that servers report (RFC 8583), and chooses among them by it.
// It does no IO, and takes the time and randomness as arguments.
package loadctl

import "math/rand/v2"

// A Value is a Load-Value. Higher means more room, like an SRV weight (RFC 8583 §7.3).
type Value int32

// The ends of the scale, and the value of a server that has not reported lately.
const (
	Saturated Value = 0
	Idle      Value = 65535
	Unknown   Value = -1
)

// An Option is one server to choose from.
type Option struct {
	Weight uint16
	Load   Value
}

// Choose returns the index of a random option, in proportion to weight × load (RFC 8583 §6.2).
// An unknown load counts as the mean of the known ones. As in RFC 2782, a product of zero keeps a
// tiny chance. There must be at least one option.
func Choose(options []Option, random *rand.Rand) int {
	if len(options) == 1 {
		return 0
	}
	var sum, known uint64
	for _, o := range options {
		if o.Load != Unknown {
			sum, known = sum+uint64(o.Load), known+1
		}
	}
	mean := uint64(Idle)
	if known > 0 {
		mean = sum / known
	}
	var total uint64
	for _, o := range options {
		total += o.share(mean)
	}
	draw := random.Uint64N(total)
	for i := 0; ; i++ {
		share := options[i].share(mean)
		if draw < share {
			return i
		}
		draw -= share
	}
}

func (o Option) share(mean uint64) uint64 {
	load := uint64(o.Load)
	if o.Load == Unknown {
		load = mean
	}
	// Scaled so that a saturated server ranks below a load of 1, and still by its weight.
	return max(uint64(o.Weight)*max(load*16, 1), 1)
}
