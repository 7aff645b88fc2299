// Package learn keeps what searches for subscribers need between them: the searches under way, what they
// have found until it is stored, and whom no pool knows. It sends nothing itself.
package learn

import (
	"encoding/binary"
	"hash/maphash"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"dra/agent/internal/pending"
	"dra/internal/config"
	"dra/overload"
	"dra/routing"
)

const (
	rateBurst = 100 * time.Millisecond

	// An entry is mended this often, and then left alone until its pools have agreed for a time.
	maxMends = 3
	mendTerm = 10 * time.Minute
)

// An Outcome is how a search ended.
type Outcome int

// The outcomes.
const (
	Found    Outcome = iota
	Unknown          // to every pool
	Other            // a pool gave some other answer
	Failed           // a pool gave no verdict, and none had the user
	OverRate         // it never began
	Outcomes         // how many there are
)

func (o Outcome) String() string {
	return [...]string{"found", "unknown", "other", "failed", "over_rate"}[o]
}

// A Learner may be used by any number of goroutines.
type Learner struct {
	Searches        [Outcomes]atomic.Uint64
	Learned, Mended atomic.Uint64 // entries that were new, and that named another pool
	backlog

	rate overload.Bucket

	mu        sync.Mutex
	leading   map[key]*Search
	strangers memory[stranger]
	mends     memory[mends]
}

// A stranger is unknown to the pools of one configuration, so a reload forgets it.
type stranger struct {
	under *config.Learn
	until time.Duration
}

type mends struct {
	count int
	until time.Duration
}

// New returns a learner that knows nothing.
func New() *Learner {
	return &Learner{leading: map[key]*Search{}, backlog: backlog{found: map[key]finding{}, wake: make(chan struct{}, 1)}}
}

// A key stands for some identities. It is wide enough never to collide, and its seeds are secret.
type key [2]uint64

var seeds = [...]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

func keyOf(prefix []byte, ids ...routing.Identity) (k key) {
	for i, seed := range seeds {
		k[i] = maphash.Bytes(seed, prefix)
		for _, id := range ids {
			k[i] = maphash.Comparable(seed, [...]uint64{k[i], uint64(id.Source), maphash.Bytes(seed, id.Value)})
		}
	}
	return k
}

// A Search is one request's. It belongs to whoever has that request.
type Search struct {
	Config   *config.Learn // as it was when the pools were listed
	Asked    []string      // the pools so far; the last is being asked
	Left     []string
	Deadline time.Duration
	Doubtful bool // a pool has given no verdict

	Identity string // to store, in canonical form; empty for none
	Indexed  string // the pool that the index has, if any
	Since    uint64 // the index's version

	user, request key // of the first identity, and of all that makes the request a stranger's
	priority      overload.Priority
	shares        bool // it goes by another's result
	followers     []pending.Request
}

// Describe completes a search with its request. One bad request cannot shut a user out, since it is
// remembered by all of its identities, and neither can an entry that has been changed since.
func (s *Search) Describe(application uint32, ids []routing.Identity, p overload.Priority) {
	s.user, s.priority = keyOf(nil, ids[0]), p
	s.request = keyOf(append(binary.BigEndian.AppendUint32(nil, application), s.Indexed...), ids...)
}

// Pool returns the one that is being asked.
func (s *Search) Pool() string { return s.Asked[len(s.Asked)-1] }

// Next moves on to the next pool, if there is one.
func (s *Search) Next() bool {
	if len(s.Left) == 0 {
		return false
	}
	s.Asked, s.Left = append(s.Asked, s.Left[0]), s.Left[1:]
	return true
}

// Prefer puts first a pool where another search has found the user. This one is then free, and stores nothing.
func (s *Search) Prefer(pool string) {
	if i := slices.Index(s.Left, pool); i >= 0 {
		s.Left, s.shares = slices.Insert(slices.Delete(s.Left, i, i+1), 0, pool), true
	}
}

// A Start is what to do with a new search.
type Start int

// The starts.
const (
	Go       Start = iota
	Stranger       // no pool knew the user a moment ago
	Follow         // it has been taken over, until a search for the same user ends
	Refuse         // there are too many
)

// Begin starts a search. With a request, it may have that follow a search which is no less urgent, and ends no later.
func (l *Learner) Begin(s *Search, r pending.Request, now time.Duration) Start {
	l.mu.Lock()
	defer l.mu.Unlock()
	leader := l.leading[s.user]
	switch known := l.strangers.get(s.request); {
	case known.under == s.Config && now < known.until:
		return Stranger
	case s.shares:
	case r != nil && leader != nil && leader.priority <= s.priority && leader.Deadline <= s.Deadline+rateBurst:
		leader.followers = append(leader.followers, r)
		return Follow
	case !l.rate.Admit(s.Config.Rate, rateBurst, s.priority, now):
		l.Searches[OverRate].Add(1)
		return Refuse
	case leader == nil || s.priority < leader.priority:
		l.leading[s.user] = s
	}
	return Go
}

// End finishes a search that has gone ahead, and returns the requests that followed it.
func (l *Learner) End(s *Search, o Outcome, now time.Duration) (followers []pending.Request) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.leading[s.user] == s {
		delete(l.leading, s.user)
	}
	if !s.shares {
		l.Searches[o].Add(1)
	}
	switch {
	case o == Unknown:
		l.strangers.put(s.request, stranger{s.Config, now + s.Config.Forget})
	case o != Found, s.shares, s.Doubtful, s.Identity == "":
	case s.Indexed == "":
		l.keep(s, &l.Learned)
	case l.mayMend(s, now):
		l.keep(s, &l.Mended)
	}
	return s.followers
}

// mayMend keeps two pools that take turns to deny a user from rewriting its entry for ever.
func (l *Learner) mayMend(s *Search, now time.Duration) bool {
	user := keyOf([]byte(s.Identity))
	m := l.mends.get(user)
	if now > m.until {
		m.count = 0
	}
	l.mends.put(user, mends{min(m.count+1, maxMends), now + mendTerm})
	return m.count < maxMends
}

// remembered is how many keys a memory holds at least, and half of the most. The manual lists it.
const remembered = 100_000

// A memory forgets its older half when it is full.
type memory[V comparable] struct{ newer, older map[key]V }

func (m *memory[V]) get(k key) V {
	if v, ok := m.newer[k]; ok {
		return v
	}
	return m.older[k]
}

func (m *memory[V]) put(k key, v V) {
	if m.newer == nil || len(m.newer) >= remembered {
		m.newer, m.older = map[key]V{}, m.newer
	}
	m.newer[k] = v
}
