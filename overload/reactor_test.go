package overload_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"dra/overload"
)

const (
	sh, cx = 16777217, 16777216
	ms     = time.Millisecond
	urgent = overload.Priority(2)
)

var hss = []byte("hss1.ims.test")

// A node is a reactor on a fake clock, with one request that it keeps sending.
type node struct {
	overload.Reactor
	t       *testing.T
	now     time.Duration
	request overload.Request
	random  *rand.Rand
}

func newNode(t *testing.T) *node {
	request := overload.Request{Application: sh, Priority: overload.Default, OriginHost: []byte("as1"), OriginRealm: []byte("ims.test")}
	return &node{t: t, now: time.Minute, request: request, random: rand.New(rand.NewPCG(3, 4))}
}

func loss(sequence uint64, percent uint32, validity time.Duration) overload.Report {
	return overload.Report{Scope: overload.Host, Sequence: sequence, Validity: validity, Algorithm: overload.Loss, Amount: percent}
}

func rate(sequence uint64, perSecond uint32, validity time.Duration) overload.Report {
	r := loss(sequence, perSecond, validity)
	r.Algorithm = overload.Rate
	return r
}

func (n *node) observe(reports ...overload.Report) *node {
	for _, r := range reports {
		n.Observe(r, hss, &n.request, n.now)
	}
	return n
}

func (n *node) wait(d time.Duration) *node {
	n.now += d
	return n
}

func (n *node) abates(p overload.Priority) bool {
	r := n.request
	r.Priority = p
	return n.Abates(overload.Realm, hss, &r, n.now, n.random) || n.Abates(overload.Host, hss, &r, n.now, n.random) || n.Abates(overload.Peer, hss, &r, n.now, n.random)
}

// shares sends requests of these priorities in turn, gap apart, and returns the part of each that was abated.
func (n *node) shares(gap time.Duration, priorities ...overload.Priority) []float64 {
	const rounds = 10_000
	shares := make([]float64, len(priorities))
	for range rounds {
		for i, p := range priorities {
			if n.wait(gap).abates(p) {
				shares[i] += 1.0 / rounds
			}
		}
	}
	return shares
}

func (n *node) near(got []float64, want ...float64) {
	n.t.Helper()
	for i := range want {
		if math.Abs(got[i]-want[i]) > .02 || want[i] == 0 && got[i] > .001 {
			n.t.Errorf("abated %.3f, want %.2f", got, want)
		}
	}
}

func (n *node) expect(share float64) *node {
	n.t.Helper()
	n.near(n.shares(0, overload.Default), share)
	return n
}

func ExampleReactor() {
	var reactor overload.Reactor
	request := overload.Request{Application: sh, Priority: overload.Default}
	report := overload.Report{Scope: overload.Host, Sequence: 1, Validity: 30 * time.Second, Algorithm: overload.Loss, Amount: 100}
	reactor.Observe(report, hss, &request, 0)
	for _, now := range []time.Duration{time.Second, time.Minute} {
		fmt.Println(now, reactor.Abates(overload.Host, hss, &request, now, rand.New(rand.NewPCG(1, 2))))
	}
	// Output:
	// 1s true
	// 1m0s false
}

func TestLossAbatesThatPercentage(t *testing.T) {
	for _, percent := range []uint32{0, 1, 40, 100} {
		newNode(t).observe(loss(1, percent, time.Hour)).expect(float64(percent) / 100)
	}
}

func TestStateKeyIsApplicationAndName(t *testing.T) {
	n := newNode(t).observe(loss(1, 100, time.Hour))
	for name, want := range map[string]bool{"HSS1.ims.test": true, "hss2.ims.test": false} {
		if n.Overloaded(overload.Host, []byte(name), &n.request, n.now) != want {
			t.Errorf("%s: want %v", name, want)
		}
	}
	n.request.Application = cx
	n.expect(0)
}

func TestSequenceInGreaterUpdatesAndEqualOrLowerIsIgnored(t *testing.T) {
	newNode(t).observe(loss(5, 50, time.Hour), loss(5, 90, time.Hour), loss(4, 90, 0)).expect(.5).observe(loss(6, 20, time.Hour)).expect(.2)
}

func TestSequenceInRollsOver(t *testing.T) {
	newNode(t).observe(loss(math.MaxUint64-1, 50, time.Hour), loss(3, 20, time.Hour), loss(math.MaxUint64, 90, time.Hour)).expect(.2)
}

func TestValidityCountsFromFirstReceipt(t *testing.T) {
	n := newNode(t)
	for range 60 {
		n.observe(loss(1, 50, 10*time.Second)).wait(time.Second)
	}
	n.expect(0)
}

func TestRestartedServerIsHeardOnceItsReportIsOver(t *testing.T) {
	newNode(t).observe(loss(900, 50, time.Second)).wait(3 * time.Second).observe(loss(1, 30, time.Second)).expect(.3).
		wait(time.Minute).observe(loss(1, 60, time.Second)).expect(.6)
}

func TestRampDownAfterExpiryOrEnding(t *testing.T) {
	expired := newNode(t).observe(loss(1, 100, time.Second)).wait(time.Second)
	ended := newNode(t).observe(loss(1, 100, time.Hour), loss(3, 0, 0), loss(2, 100, time.Hour))
	for _, n := range []*node{expired, ended} {
		if n.expect(1).wait(time.Second).expect(.5).wait(time.Second).expect(0); !n.Quiet(n.now+time.Hour) || len(n.Reports(n.now)) > 0 {
			t.Error("a report is still in force")
		}
	}
}

func TestPriorityLevelIsTouchedOnlyWhenAllBelowAreSpent(t *testing.T) {
	n := newNode(t).observe(loss(1, 20, time.Hour))
	n.near(n.shares(0, 0, 5, 10, 15), 0, 0, 0, .8)
	n = newNode(t).observe(loss(1, 60, time.Hour))
	n.near(n.shares(0, 0, 5, 10, 15), 0, .4, 1, 1)
}

func TestUrgentTrafficIsThrottledWhenNothingElseIsLeft(t *testing.T) {
	n := newNode(t).observe(loss(1, 50, time.Hour))
	n.near(n.shares(0, 0), .5)
}

func TestTreatmentDivertsToAnOverloadedServerOnlyInPlaceOfLesserTraffic(t *testing.T) {
	n := newNode(t).observe(loss(1, 20, time.Hour)).expect(.2)
	var own, peers, guests float64
	for i := range 10_000 {
		if n.request.Diverted = false; n.abates(overload.Default) {
			own += .0001
		}
		if n.request.Diverted = true; n.abates(overload.Default) {
			peers += .0001
		}
		if i%4 == 0 && n.abates(urgent) {
			guests++
		}
	}
	n.near([]float64{peers, guests}, 1, 0)
	if math.Abs(1-own+.25-.8) > .04 { // the server still gets 80% of its own number
		t.Errorf("%.2f of its own requests were abated", own)
	}
}

func TestCombinationCreditsWhatWasAlreadyThrottled(t *testing.T) {
	for want, percents := range map[float64][3]uint32{.5: {50, 50, 50}, .7: {20, 70, 40}, .8: {0, 30, 80}} {
		n := newNode(t)
		for i, scope := range []overload.Scope{overload.Realm, overload.Host, overload.Peer} {
			r := loss(1, percents[i], time.Hour)
			r.Scope = scope
			n.observe(r)
		}
		n.expect(want)
	}
}

func TestDoubleAbatementSparesWhatTheClientThinned(t *testing.T) {
	realm := loss(1, 50, time.Hour)
	realm.Scope = overload.Realm
	n := newNode(t).observe(realm, loss(1, 50, time.Hour))
	for range 100 {
		r := n.request
		if n.Credit(overload.Realm, hss, &r, n.now); n.Abates(overload.Host, hss, &r, n.now, n.random) {
			t.Fatal("abated again")
		}
	}
}

func TestRateBucketPassesTheRateAndRefusalsChangeNothing(t *testing.T) {
	for gap, want := range map[time.Duration]float64{10 * ms: 0, 5 * ms: .5, ms: .9} {
		n := newNode(t).observe(rate(1, 100, time.Hour))
		n.near(n.shares(gap, overload.Default), want)
	}
}

func TestRatePriorityHasAHigherThresholdAndCountsTowardsTheRate(t *testing.T) {
	n := newNode(t).observe(rate(1, 120, time.Hour))
	n.near(n.shares(5*ms, urgent, overload.Default), 0, .8)
}

func TestRateOfZeroBlocksEverythingAndEndsGradually(t *testing.T) {
	n := newNode(t).observe(rate(1, 0, time.Hour))
	n.near(n.shares(0, overload.Highest), 1)
	n.observe(rate(2, 0, 0)).wait(time.Second).expect(.5).wait(time.Second).expect(0)
}

func TestRateAllocationIsPerClient(t *testing.T) {
	n := newNode(t).observe(rate(7, 0, time.Hour))
	n.request.OriginHost = []byte("as2")
	n.expect(0).observe(rate(1, 100, time.Hour))
	n.near(n.shares(5*ms, overload.Default), .5)
	n.request.OriginHost = []byte("as1")
	n.expect(1)
}

func TestServerMayChangeItsAlgorithm(t *testing.T) {
	newNode(t).observe(loss(1, 50, time.Hour), rate(2, 0, time.Hour)).expect(1).observe(loss(3, 20, time.Hour)).expect(.2)
}

func TestStateIsBounded(t *testing.T) {
	n := newNode(t)
	for i := range 3000 {
		n.Observe(loss(1, 50, time.Hour), fmt.Append(nil, "host", i), &n.request, n.now)
	}
	if got := len(n.Reports(n.now)); got != 1024 {
		t.Errorf("%d reports are kept", got)
	}
	n.wait(2 * time.Hour).observe(loss(1, 50, time.Hour)).expect(.5)
}

func TestSequenceOutRisesOnEveryChangeAndAcrossRestarts(t *testing.T) {
	var reporter, restarted overload.Reporter
	var last overload.Report
	now, renewals := time.Unix(1_800_000_000, 0), 0
	if _, reporting := reporter.Sample(ms, now); reporting {
		t.Error("it reports without overload")
	}
	for range 200 {
		now = now.Add(100 * ms)
		r, _ := reporter.Sample(time.Second, now)
		if r != last && r.Sequence <= last.Sequence {
			t.Fatalf("%+v followed %+v", r, last)
		}
		if r != last && r.Amount == last.Amount {
			renewals++
		}
		last = r
	}
	if r, _ := restarted.Sample(time.Second, now.Add(ms)); last.Amount != 90 || renewals != 3 || r.Sequence <= last.Sequence {
		t.Errorf("%+v after %d renewals, and %+v after a restart", last, renewals, r)
	}
}

func TestEndingIsSentUntilEarlierReportsHaveExpired(t *testing.T) {
	var reporter overload.Reporter
	now := time.Unix(1_800_000_000, 0)
	first, _ := reporter.Sample(time.Second, now)
	reporter.Sample(0, now)
	end, _ := reporter.Sample(0, now)
	_, still := reporter.Sample(0, now.Add(first.Validity-ms))
	_, after := reporter.Sample(0, now.Add(first.Validity))
	if end.Validity != 0 || end.Sequence <= first.Sequence || !still || after {
		t.Errorf("%+v ended with %+v; reporting %v, then %v", first, end, still, after)
	}
}

func TestStandbyAppliesItsReportToWhatIsDivertedToIt(t *testing.T) {
	n := newNode(t).observe(loss(1, 10, time.Hour))
	n.request.Diverted = true
	n.near(n.shares(0, urgent, overload.Default), 0, .2)
}

func TestSequenceNumberIsForgottenOnceItHasFadedAndAnAnswerHasComeWithoutIt(t *testing.T) {
	for absent, want := range map[bool]bool{true: true, false: false} {
		var x overload.Reactor
		r := overload.Request{Application: sh}
		report := overload.Report{Scope: overload.Host, Validity: time.Second, Algorithm: overload.Loss, Amount: 100}
		if x.Observe(report, hss, &r, 0); absent && x.Remembers(4*time.Second) {
			x.Absent(overload.Host, hss, &r)
		}
		x.Observe(report, hss, &r, 4*time.Second)
		if got := x.Overloaded(overload.Host, hss, &r, 4*time.Second); got != want {
			t.Errorf("after an answer without it (%v), it is in force: %v", absent, got)
		}
	}
}
