package demo

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/goleak"
	"go.uber.org/zap"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t *testing.T) *Network {
	t.Helper()
	n, err := Start(t.Context(), zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := n.Close(); err != nil {
			t.Error(err)
		}
		if _, err := os.Stat(filepath.Dir(n.ConfigPath)); !os.IsNotExist(err) {
			t.Errorf("the temporary folder is still there: %v", err)
		}
	})
	return n
}

func TestTheStoryComesFromRealMessages(t *testing.T) {
	n := start(t)
	var told strings.Builder
	err := n.Play(t.Context(), func(scene Scene) error {
		for _, line := range scene.Messages {
			told.WriteString(strings.Join(line.Path, ">") + " " + line.Summary + "\n")
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"UDA 3006 DIAMETER_REDIRECT_INDICATION\naaa://hss1.ims.test:" + strings.TrimPrefix(n.hsss[hss1], "127.0.0.1:"),
		"as1.ims.test>dra.ims.test UDR sip:bob@ims.test MSISDN\nDestination-Host hss3.ims.test",
		"hss3.ims.test>dra.ims.test>as1.ims.test UDA 2001 DIAMETER_SUCCESS\nsip:bob@ims.test, tel:+15550101",
		"mme1.ims.test>dra.ims.test ULR 001010000000002\nhss3.ims.test>dra.ims.test>mme1.ims.test ULA 2001 DIAMETER_SUCCESS\n",
		"hss1.ims.test>dra.ims.test>as2.ims.test PNR sip:alice@ims.test\nvoicemail #1 <greeting>on holiday</greeting>",
		"UDR sip:carol@ims.test S-CSCFName\nhss3.ims.test>dra.ims.test>as1.ims.test UDA 2001",
		"UDR sip:carol@ims.test S-CSCFName\nhss1.ims.test>dra.ims.test>as1.ims.test UDA 2001",
		"hss3.ims.test>dra.ims.test>as1.ims.test UDA 5001 DIAMETER_ERROR_USER_UNKNOWN",
		"hss1.ims.test>as5.ims.test UDA 2001 DIAMETER_SUCCESS\nOC-OLR: hss1.ims.test asks for ",
		"hss2.ims.test>dra.ims.test>as1.ims.test UDA 2001 DIAMETER_SUCCESS\nsip:scscf1.ims.test",
		"as6.ims.test>dra.ims.test UDR sip:alice@ims.test S-CSCFName\nDRMP 0\nhss1.ims.test>dra.ims.test>as6.ims.test UDA 2001 DIAMETER_SUCCESS\nOC-OLR: ",
	} {
		if !strings.Contains(told.String(), want) {
			t.Errorf("the story lacks %q:\n%s", want, &told)
		}
	}
}

func TestAStepFailsWhenAnotherHSSAnswers(t *testing.T) {
	n := start(t)
	n.hsss[hss1] = n.hsss[hss3] // so the redirected AS succeeds only at hss2
	err := n.Play(context.Background(), func(Scene) error { return nil })
	if err == nil || !strings.Contains(err.Error(), "step 1 went wrong") {
		t.Fatalf("got %v", err)
	}
}
