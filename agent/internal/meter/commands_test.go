package meter

import (
	"testing"
	"time"

	"dra/agent/internal/clock"
)

func TestNewCommandsRateIsOverTheSameTimeAsTheRest(t *testing.T) {
	c := NewCommands()
	c.ledger.window.olderAt -= 8 * time.Second
	counters := c.Shard().Of(Command{"sh", "UDR"})
	for range 80 {
		counters.credit(RequestsReceived, 1)
	}
	var rate float64
	c.Each(func(_ Command, _ *Tally, recent *Rates) { rate = recent.Received })
	if rate == 0 || rate > 10 {
		t.Errorf("80 requests in 8 s are %v a second", rate)
	}
}

func TestFailuresLeaveOutTheQuietBeforeThem(t *testing.T) {
	c, failure := NewCommands(), Failure{App: "sh"}
	c.ledger.window = window{olderAt: -time.Hour, newerAt: -time.Hour}
	for range 80 {
		c.Shard().Fail(failure, clock.Now())
	}
	if rate := c.Failures()[failure]; rate <= 80/rateWindow.Seconds() || rate > 80 {
		t.Errorf("80 failures just now are %v a second", rate)
	}
}
