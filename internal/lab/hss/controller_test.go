package hss

import (
	"math/rand/v2"
	"testing"
	"time"

	"dra/internal/lab/sh"
)

// plant is a queue and an obedient reacting node around a controller, on a clock of its own.
type plant struct {
	controller
	now    time.Time
	queued int
	random *rand.Rand
	heard  []sh.Report // one for each sequence number
}

const plantCapacity = 1000 // one request for each step of a millisecond

func newPlant() *plant {
	return &plant{
		controller: controller{capacity: plantCapacity, reports: true},
		now:        time.Unix(1_800_000_000, 0), random: rand.New(rand.NewPCG(1, 2)), heard: []sh.Report{{}},
	}
}

func (p *plant) last() sh.Report { return p.heard[len(p.heard)-1] }

type figures struct {
	served, longestQueue int
	deepestCut           uint32
}

// offer sends a multiple of the capacity, at random moments.
func (p *plant) offer(multiple float64, d time.Duration) (f figures) {
	const chances = 20
	for range d / time.Millisecond {
		p.now = p.now.Add(time.Millisecond)
		for range chances {
			if p.random.Float64() < multiple/chances && p.random.Uint32N(100) >= p.last().Reduction {
				p.arrive(p.now, p.queued)
				p.queued++
			}
		}
		if p.queued == 0 {
			continue
		}
		p.queued--
		p.advance(p.now, p.queued)
		if report, ok := p.current(p.now); ok && report.Sequence > p.last().Sequence {
			p.heard = append(p.heard, report)
		}
		f = figures{f.served + 1, max(f.longestQueue, p.queued), max(f.deepestCut, p.last().Reduction)}
	}
	return f
}

func TestAStormIsHeldAtCapacityWithAShortQueue(t *testing.T) {
	for multiple, limit := range map[float64]uint32{1.5: 60, 5: 90, 10: 95} {
		p := newPlant()
		p.offer(0.5, 1050*time.Millisecond)
		onset := p.offer(multiple, 5*time.Second)
		steady := p.offer(multiple, time.Minute)
		if max(onset.deepestCut, steady.deepestCut) > limit || steady.served < 59_700 || steady.longestQueue > 150 {
			t.Errorf("%v times the capacity: onset %+v, then %+v", multiple, onset, steady)
		}
	}
}

func TestNoReportBelowCapacity(t *testing.T) {
	p := newPlant()
	if p.offer(0.8, time.Minute); len(p.heard) > 1 {
		t.Errorf("reported %+v", p.heard[1:])
	}
}

func TestAnOverloadEndsWithValidityZeroThenSilence(t *testing.T) {
	p := newPlant()
	p.offer(5, 5*time.Second)
	p.offer(0.5, 3*time.Second)
	if end, ok := p.current(p.now); !ok || end != p.last() || end.Validity != 0 || end.Reduction != 0 {
		t.Errorf("sending %+v (%v), and last heard %+v", end, ok, p.last())
	}
	p.offer(0.5, validity)
	if report, ok := p.current(p.now); ok {
		t.Errorf("still sending %+v", report)
	}
}

func TestAnUnchangedReportIsRenewedUnderANumberFromTheClock(t *testing.T) {
	var c controller
	start := time.UnixMilli(1_800_000_000_000)
	for _, step := range []struct{ at, issued time.Duration }{{0, 0}, {round, 0}, {renewal, renewal}} {
		c.revise(start.Add(step.at), 80)
		if want := (sh.Report{Sequence: uint64(start.Add(step.issued).UnixMilli()), Reduction: 80, Validity: validity}); c.report != want {
			t.Errorf("at %v: got %+v, want %+v", step.at, c.report, want)
		}
	}
}

func TestLoadValueIsTheSpareCapacity(t *testing.T) {
	for multiple, want := range map[float64]float64{0.25: 0.75, 0.75: 0.25, 5: 0} {
		p := newPlant()
		p.offer(multiple, 5*time.Second)
		if got := float64(p.loadValue()) / sh.Idle; got < want-0.1 || got > want+0.1 {
			t.Errorf("at %v times the capacity, %.2f is spare", multiple, got)
		}
	}
}
