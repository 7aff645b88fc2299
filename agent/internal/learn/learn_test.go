package learn

import (
	"context"
	"fmt"
	"testing"

	"go.uber.org/zap"

	"dra/internal/config"
	"dra/internal/wire"
	"dra/overload"
	"dra/routing"
	"dra/slf"
)

var settings = &config.Learn{Rate: 1000}

func search(user string, p overload.Priority) *Search {
	s := &Search{Config: settings, Asked: []string{"east"}, Identity: user}
	s.Describe(wire.AppSh, []routing.Identity{{Value: []byte(user)}}, p)
	return s
}

type request struct{}

func (request) Message() wire.Message { return nil }

func TestUrgentRequestsShareTheSearchThatOvertookAnother(t *testing.T) {
	l := New()
	for i, step := range []struct {
		priority overload.Priority
		want     Start
	}{{10, Go}, {10, Follow}, {0, Go}, {0, Follow}} {
		if got := l.Begin(search("+1", step.priority), request{}, 0); got != step.want {
			t.Errorf("request %d: got %d, want %d", i, got, step.want)
		}
	}
}

func TestStoppingStoresEveryFinding(t *testing.T) {
	l, stored := New(), 0
	for i := range maxBatch + 1 {
		l.End(search(fmt.Sprint("+1", i), 0), Found, 0)
	}
	ctx, stop := context.WithCancel(t.Context())
	stop()
	l.Store(ctx, func(batch []slf.Learned) error { stored += len(batch); return nil }, zap.NewNop())
	if stored != maxBatch+1 {
		t.Errorf("stored %d", stored)
	}
}
