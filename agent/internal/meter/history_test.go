package meter

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/loadctl"
)

// refuse has the agent refuse ten requests a second for a while.
func refuse(h *History, a *Account, seconds int) {
	for range 10 * seconds {
		h.Note(1000)
		time.Sleep(sampleTime / 2)
		a.credit(RequestsReceived, 1)
		a.credit(OwnAnswers+resultKind(diam.UnableToDeliver), 1)
		time.Sleep(sampleTime / 2)
		synctest.Wait()
	}
}

func newHistory() (*History, *Account) {
	ledger, account := NewLedger(), new(Account)
	ledger.Label(account, "as1")
	return NewHistory(ledger), account
}

func TestHistoryRestsBetweenBursts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, account := newHistory()
		start := time.Now()
		time.Sleep(time.Minute)
		refuse(h, account, 7)
		time.Sleep(53 * time.Second)
		refuse(h, account, 1)
		time.Sleep(time.Minute)

		var got []string
		for _, s := range h.Samples() {
			got = append(got, fmt.Sprint(s.Time.Sub(start).Seconds(), "s:", s.Received, "/", s.Errors, "/", s.Load != loadctl.Idle))
		}
		const want = "[60s:0/0/false 65s:10/10/true 70s:4/4/true 75s:0/0/false 120s:0/0/false 125s:2/2/true 130s:0/0/false]"
		if fmt.Sprint(got) != want {
			t.Errorf("got  %v\nwant %v", got, want)
		}
	})
}

func TestHistoryIsBoundedAndForgets(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, account := newHistory()
		refuse(h, account, 1800)
		h.mu.Lock()
		kept := len(h.samples)
		h.mu.Unlock()
		if want := int(historySpan/historyStep) + 1; kept != want {
			t.Errorf("it keeps %d samples, want %d", kept, want)
		}
		time.Sleep(time.Hour)
		if got := h.Samples(); len(got) != 0 {
			t.Errorf("an hour later it gives %v", got)
		}
	})
}
