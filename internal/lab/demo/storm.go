package demo

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dictionary"
	"dra/internal/lab/link"
	"dra/internal/lab/sh"
)

const (
	hss1Capacity = 100 // requests a second
	stormRate    = 5 * hss1Capacity
	stormAS      = "as4.ims.test"
)

// storm is an AS that pulls alice's data at a fixed rate, however slow the answers. It knows
// nothing of DOIC or DRMP.
type storm struct {
	link     *link.Link
	cancel   context.CancelFunc
	tasks    sync.WaitGroup
	diverted atomic.Int64 // successes at hss2
}

func startStorm(ctx context.Context, address string) (*storm, error) {
	self := sh.Node{Host: stormAS, Realm: realm}
	l, err := link.Dial(ctx, address, self, dictionary.Sh, func(l *link.Link, request *diam.Message) {
		l.Send(self.Answer(request, sh.CommandUnsupported))
	})
	if err != nil {
		return nil, err
	}
	s := &storm{link: l}
	ctx, s.cancel = context.WithCancel(ctx)
	s.tasks.Go(func() {
		for due := time.Now(); ctx.Err() == nil; due = due.Add(time.Second / stormRate) {
			time.Sleep(time.Until(due))
			request := self.Request(sh.Pull, sh.Node{Realm: realm}, alice.AVP(), sh.DataReference.Enum(int32(sh.RefSCSCFName)))
			s.tasks.Go(func() { s.send(ctx, request) })
		}
	})
	return s, nil
}

// send counts only what is diverted, since a storm may well lose requests.
func (s *storm) send(ctx context.Context, request *diam.Message) {
	call, err := s.link.Start(request)
	if err != nil {
		return
	}
	if answer, err := call.Wait(ctx, timeout); err == nil && sh.Err(answer) == nil && sh.OriginOf(answer).Host == hss2 {
		s.diverted.Add(1)
	}
}

// awaitDiversion returns once hss2 has taken enough of the storm for the agent to know its mix of
// priorities.
func (s *storm) awaitDiversion(ctx context.Context) error {
	const enough = 100
	for s.diverted.Load() < enough {
		select {
		case <-ctx.Done():
			return fmt.Errorf("only %d of the storm's requests reached %s: %w", s.diverted.Load(), hss2, ctx.Err())
		case <-s.link.Done():
			return s.link.Err()
		case <-time.After(5 * time.Millisecond):
		}
	}
	return nil
}

func (s *storm) stop() {
	s.cancel()
	s.tasks.Wait()
	s.link.Close()
}
