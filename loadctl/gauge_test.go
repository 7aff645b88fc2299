package loadctl_test

import (
	"testing"
	"time"

	"dra/loadctl"
)

func TestValueLastsThirtySecondsAndIgnoresWhatIsOffTheScale(t *testing.T) {
	var g loadctl.Gauge
	if g.Value(0) != loadctl.Unknown {
		t.Error("a new gauge has a value")
	}
	g.Report(0, time.Hour)
	g.Report(65536, time.Hour+time.Second)
	if fresh, stale := g.Value(time.Hour+29*time.Second), g.Value(time.Hour+30*time.Second); fresh != loadctl.Saturated || stale != loadctl.Unknown {
		t.Errorf("got %d, then %d", fresh, stale)
	}
}
