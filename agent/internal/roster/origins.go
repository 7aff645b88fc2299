package roster

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"dra/internal/config"
	"dra/internal/hostname"
)

// A reach is one of the origins of a peer's entry: hosts that are behind that peer.
type reach struct {
	glob       string
	entry      string
	narrowness int
}

func reaches(peers []config.Peer) (all []reach) {
	for _, p := range peers {
		for _, glob := range p.Origins {
			all = append(all, reach{glob, p.Host, narrowness(glob)})
		}
	}
	slices.SortStableFunc(all, func(a, b reach) int { return cmp.Compare(b.narrowness, a.narrowness) })
	return all
}

// narrowness is greater the more of a name a glob spells out.
func narrowness(glob string) int {
	stars, marks := strings.Count(glob, "*"), strings.Count(glob, "?")
	if stars+marks == 0 {
		return math.MaxInt
	}
	return 2*(len(glob)-stars) - marks
}

// IsKnown reports whether a name is a peer's or a member's, whether that can be reached or not. A glob
// under peers does not make it so, as it says who may connect, and not who exists.
func (r *Roster) IsKnown(d *Directory, name []byte) bool {
	_, member := hostname.Find(d.Hosts, name)
	if entry := d.Peer(name); member || entry != nil && !entry.IsGlob() {
		return true
	}
	r.mu.RLock()
	defer r.mu.RUnlock()
	_, connected := hostname.Find(r.byName, name)
	return connected
}

// Towards returns a link that passes a test, to a peer whose origins cover a host most narrowly, or
// nil. A wider claim is no stand-in, since that peer may be another network's. Nor is one that is
// wider than the glob under which the host could be connected itself.
func (r *Roster) Towards(d *Directory, host []byte, fits func(*Link) bool) (best *Link) {
	i := slices.IndexFunc(d.reaches, func(c reach) bool { return hostname.Match(c.glob, host) })
	if i < 0 || r.IsKnown(d, host) {
		return nil
	}
	narrowest := d.reaches[i].narrowness
	if entry := d.Peer(host); entry != nil && narrowness(entry.Host) > narrowest {
		return nil
	}
	r.mu.RLock()
	defer r.mu.RUnlock()
	for _, c := range d.reaches[i:] {
		if c.narrowness == narrowest && hostname.Match(c.glob, host) {
			if l := r.agents[c.entry].Pick(fits); l != nil && (best == nil || l.Sent.Len() < best.Sent.Len()) {
				best = l
			}
		}
	}
	return best
}
