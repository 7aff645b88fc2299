package fleet_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"testing"

	"go.uber.org/zap"

	"dra/internal/config"
	"dra/internal/dev/rig"
	"dra/internal/dev/rig/msg"
	"dra/internal/fleet"
	"dra/internal/wire"
	"dra/slf"
)

func TestWhatIsLearnedReachesEveryAgent(t *testing.T) {
	t.Parallel()
	nats := newCluster(t, 1)
	other := nats.newSite("other", "", "").start()
	path := filepath.Join(t.TempDir(), "slf.db")
	index := must(slf.Open(path))
	defer index.Close()
	c := must(config.Load(nats.newSite("learner", "", "").Configure()))
	learner := must(fleet.Join(fleet.Options{Config: c.Fleet, Index: index, IndexPath: path, Log: zap.NewNop(), Whole: func() {}}))
	defer learner.Close()
	must(learner.Apply([]slf.Change{{Identity: "+2", Pool: "east"}}, []string{"east"}))

	found := make([]slf.Learned, 10_000)
	for i := range found {
		found[i] = slf.Learned{Identity: fmt.Sprint("tel:+1", i), Pool: "west", Since: index.Version()}
	}
	stop := repeat(t, func(n int) { must(other.api.Set(t.Context(), fmt.Sprint("+3", n), "east")) })
	must(other.api.Set(t.Context(), "+17", "east"))
	err := learner.Learn(found)
	if stop(); err != nil || must(index.Lookup("+19999")).Pool != "west" {
		t.Fatal(err)
	}
	other.awaitPool("+19999", "west")
	if history := must(other.api.History(t.Context(), new("+18"), 0)); len(history) != 1 || history[0].By != "learned" || other.pool("+17") != "east" {
		t.Errorf("%+v; the operator's entry is in %q", history, other.pool("+17"))
	}
	nats.killAll()
	if err := learner.Learn(found[:1]); !errors.Is(err, fleet.ErrUnavailable) {
		t.Errorf("without NATS: %v", err)
	}
}

func TestAgentsShareWhatTheyFindAndSearchWithoutNATS(t *testing.T) {
	t.Parallel()
	const count, east, west = 200, "hss1.ims.test", "hss3.ims.test"
	nats := newCluster(t, 1)
	other, learner := nats.newSite("other", "", "").start(), nats.newSite("learner", "", "")
	learner.Settings += "\nlearn: {pools: [east, west], rate: 100000}"
	learner.East = rig.Alone
	learner.HSS[east].Reply(wire.UserUnknown)
	learner.start().await("following")
	as, before := learner.Client("as1.ims.test"), nats.log().State.LastSeq
	var requests []byte
	for i := range count {
		requests = append(requests, msg.UDR(as.Host, fmt.Sprint("tel:+1", i))...)
	}
	as.Write(requests)
	for i := range count {
		learner.ServedBy(as.Next(), west)
		other.awaitPool(fmt.Sprint("+1", i), "west")
	}
	if records := nats.log().State.LastSeq - before; records > count/4 {
		t.Errorf("%d entries took %d records", count, records)
	}

	nats.killAll()
	for range 3 {
		learner.ServedBy(as.Pull("tel:+2"), west)
	}
	if asked := len(learner.HSS[east].Received(0)); asked != count+1 {
		t.Errorf("east was asked %d times", asked)
	}
	nats.start(0)
	other.awaitPool("+2", "west")
}
