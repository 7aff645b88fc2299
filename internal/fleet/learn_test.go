package fleet_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"testing"

	"go.uber.org/zap"

	"dra/internal/config"
	"dra/internal/fleet"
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
