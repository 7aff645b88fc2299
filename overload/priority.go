// Package overload decides which requests to hold back when a server, or the agent, has too many:
// under DOIC reports (RFC 7683, 8581, 8582), under a rate limit, and at a [Gate] for servers that
// report nothing, with a [Room] to wait in. Each sheds the lowest priority first.
//
// It does no IO, and takes the time and randomness as arguments. A time.Duration named now is a
// reading of any one monotonic clock that starts at or after zero.
package overload

// A Priority is a DRMP value (RFC 7944 §9.1).
type Priority uint8

// The ends of the scale, and the priority of a message that has none (RFC 7944 §8).
const (
	Highest Priority = 0
	Default Priority = 10
	Lowest  Priority = 15
)

// Share returns how much of a fixed capacity requests of this priority may fill. The rest is kept
// for those above it.
func (p Priority) Share(capacity int64) int64 { return capacity * (40 - int64(p)) / 40 }

// A mix is the recent traffic that one loss report covers, by priority. It turns "send 40% less"
// into a chance for each level, such that a level is touched only when all below it are spent.
type mix struct {
	levels  [Lowest + 1]float64
	total   float64
	guests  float64 // requests diverted to here, which others must make room for
	counted int
}

const (
	mixMemory = 1024 // requests, after which the older half is forgotten
	// Until this many have been counted, the missing ones are taken to be of the lowest priority.
	// Otherwise an urgent request that came first would be the lowest that we knew of.
	mixWarmUp = 16
)

func (m *mix) count(p Priority) {
	if m.total >= mixMemory {
		for i := range m.levels {
			m.levels[i] /= 2
		}
		m.total, m.guests = m.total/2, m.guests/2
	}
	m.levels[p]++
	m.total++
	m.counted = min(m.counted+1, mixWarmUp)
}

// excess returns how many of the counted requests are still to be cut once all below p have been.
func (m *mix) excess(p Priority, reduction float64) float64 {
	unseen := float64(mixWarmUp - m.counted)
	excess := reduction*(m.total+unseen) + m.guests - unseen
	for _, below := range m.levels[p+1:] {
		excess -= below
	}
	return excess
}

// chance counts a request, and returns the probability that it should be abated.
func (m *mix) chance(p Priority, reduction float64) float64 {
	m.count(p)
	return m.excess(p, reduction) / m.levels[p]
}

// takesGuest reports whether a diverted request can have the place of a less important one.
func (m *mix) takesGuest(p Priority, reduction float64) bool {
	if m.counted < mixWarmUp || m.excess(p, reduction)+1 > 0 {
		return false
	}
	m.guests++
	return true
}
