package demo

import (
	"context"
	"fmt"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/lab/as"
	"dra/internal/lab/sh"
)

// overloaded starts the storm, which lasts to the end of the story. The agent keeps reports from
// an AS without DOIC, so one with DOIC asks hss1 directly.
func overloaded(ctx context.Context, s *stage) (err error) {
	if s.storm, err = startStorm(context.WithoutCancel(ctx), s.network.Address); err != nil {
		return err
	}
	if err := s.storm.awaitDiversion(ctx); err != nil {
		return err
	}
	witness := s.clientWith("as5.ims.test", as.Options{Address: s.network.hsss[hss1], OfferDOIC: true})
	if err := s.pullUntil(ctx, witness, asksForLess); err != nil {
		return fmt.Errorf("waiting for an overload report: %w", err)
	}
	return s.expect(hop{hss1, hss1, sh.Success})
}

// diverted may need several requests, since the loss algorithm lets a random few through.
func diverted(ctx context.Context, s *stage) error {
	if err := s.pullUntil(ctx, s.client("as1.ims.test"), func(answer *diam.Message) bool { return !fromHSS1(answer) }); err != nil {
		return fmt.Errorf("waiting for a diversion: %w", err)
	}
	return s.expect(hop{hss2, agentHost, sh.Success})
}

// urgent offers DOIC so that the answer itself shows hss1 to be overloaded still. The first
// request that goes elsewhere fails the step.
func urgent(ctx context.Context, s *stage) error {
	client := s.clientWith("as6.ims.test", as.Options{Address: s.network.Address, OfferDOIC: true, Priority: new(uint8(0))})
	if err := s.pullUntil(ctx, client, func(answer *diam.Message) bool { return fromHSS1(answer) && asksForLess(answer) }); err != nil {
		return err
	}
	return s.expect(hop{hss1, agentHost, sh.Success})
}

func fromHSS1(answer *diam.Message) bool { return sh.OriginOf(answer).Host == hss1 }

func asksForLess(answer *diam.Message) bool {
	report, _ := sh.ReportOf(answer)
	return report.Validity > 0 && report.Reduction > 0
}

// pullUntil pulls alice's data, naming no HSS, until an answer is wanted or a pull fails. Only the
// last exchange stays on the stage.
func (s *stage) pullUntil(ctx context.Context, client *as.Client, wanted func(*diam.Message) bool) error {
	for {
		s.clear()
		client.Forget()
		if answer, err := client.Pull(ctx, query(alice, sh.RefSCSCFName)); err != nil || wanted(answer) {
			return err
		}
	}
}
