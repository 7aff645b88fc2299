package routing

import (
	"hash/fnv"
	"math"
)

// holder returns the best candidate for the session, by weighted rendezvous hashing: each member
// draws a number from its own name and the session's, and the least wins. Agents of different
// releases share sessions, so the draw must never change.
func (c *Candidates) holder() (chosen int) {
	session, least := hash(c.session), math.Inf(1)
	for _, i := range c.best {
		m := c.left[i].member
		uniform := (float64(mix(session^m.hash)>>12) + 0.5) / (1 << 52)
		if draw := -math.Log(uniform) / max(float64(m.Weight), 1e-30); draw < least { // weight 0 wins only among its like
			chosen, least = i, draw
		}
	}
	return chosen
}

func hash(b []byte) uint64 {
	h := fnv.New64a()
	h.Write(b)
	return mix(h.Sum64())
}

// mix is SplitMix64's last step. FNV alone leaves names that differ in their last digit too alike.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
