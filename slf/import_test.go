package slf_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"dra/slf"
)

func TestBadFileChangesNothing(t *testing.T) {
	x := newIndex(t)
	replace(t, x, subscribers)
	const move = "+4930123,east\n"
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, c := range []struct {
		ctx  context.Context
		file io.Reader
		want string
	}{
		{t.Context(), strings.NewReader(move + "+1,south\ntel:49-30123,west\n+2\n,east\n"), `f.csv:2: unknown pool "south"; the pools are east, north, west
f.csv:3: tel:+4930123 is in two pools: "west" here and "east" on line 1
f.csv:4: no pool is given
f.csv:5: a pool but no identity`},
		{t.Context(), strings.NewReader("\n"), "f.csv: the file is empty; to remove every entry, give it the header identity,pool"},
		{t.Context(), io.MultiReader(strings.NewReader(move), iotest.ErrReader(io.ErrUnexpectedEOF)), "f.csv: unexpected EOF"},
		{cancelled, strings.NewReader(move), "f.csv: context canceled"},
	} {
		_, err := x.Import(c.ctx, c.file, slf.ImportOptions{Name: "f.csv", Pools: pools, Replace: true})
		if err == nil || err.Error() != c.want {
			t.Errorf("got %v\nwant %s", err, c.want)
		}
		if m, err := x.Lookup("+4930123"); m.Pool != "west" {
			t.Errorf("got %+v, %v; want west still", m, err)
		}
	}
}

func TestOnlyTheFirstTwentyBadLinesAreReported(t *testing.T) {
	var file strings.Builder
	for i := 99; i > 50; i-- { // conflicts are found in key order, here from the last line up
		fmt.Fprintf(&file, "+%d,east\n+%d,west\nnonsense,east\n", i, i)
	}
	_, err := newIndex(t).Import(t.Context(), strings.NewReader(file.String()), slf.ImportOptions{Name: "f", Pools: pools})
	lines := strings.Split(fmt.Sprint(err), "\n")
	if len(lines) != 21 || lines[20] != "f: more bad lines follow these 20" {
		t.Fatalf("got %v", err)
	}
	for i, line := range lines[:20] {
		if want := fmt.Sprintf("f:%d: ", i/2*3+2+i%2); !strings.HasPrefix(line, want) {
			t.Errorf("got %q, want it to start with %q", line, want)
		}
	}
}

func TestOnlyReplaceRepairsADamagedBlock(t *testing.T) {
	path := filepath.Join(t.TempDir(), "slf.db")
	x := open(t, path)
	replace(t, x, bulk("east")+"ext:meter7@iot.example,east") // damage to the first block would stop it opening
	image, err := os.ReadFile(path)
	if err := errors.Join(err, x.Close(), os.WriteFile(path, bytes.ReplaceAll(image, []byte("meter7"), []byte("meter8")), 0o600)); err != nil {
		t.Fatal(err)
	}

	x = open(t, path)
	_, lookupErr := x.Lookup("ext:meter7@iot.example")
	_, importErr := x.Import(t.Context(), strings.NewReader(bulk("west")), slf.ImportOptions{Pools: pools})
	_, applyErr := x.Apply([]slf.Change{{Identity: "ext:meter7@iot.example", Pool: "west"}}, pools)
	for _, err := range []error{lookupErr, importErr, applyErr, x.Backup(t.Context(), io.Discard)} {
		if want := "index " + path + ": the file is damaged: a checksum does not match"; fmt.Sprint(err) != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	replace(t, x, subscribers)
	if m, err := x.Lookup("ext:meter7@iot.example"); m.Pool != "east" {
		t.Errorf("got %+v, %v; want east", m, err)
	}
}

func TestRowOfSeveralIdentitiesIsReportedOnce(t *testing.T) {
	file, want := "impu,msisdn,imsi,impi,pool\n", ""
	for i := range 20 {
		file += fmt.Sprintf("sip:u%d@ims.test,+1555%[1]d,00101%010[1]d,u%[1]d@ims.test,south\n", i)
		want += fmt.Sprintf("f:%d: unknown pool \"south\"; the pools are east, north, west\n", i+2)
	}
	_, err := newIndex(t).Import(t.Context(), strings.NewReader(file), slf.ImportOptions{Name: "f", Pools: pools})
	if got := fmt.Sprintln(err); got != want {
		t.Errorf("got %swant %s", got, want)
	}
}

func TestProvisioningIsStricterThanLookup(t *testing.T) {
	x := newIndex(t)
	replace(t, x, "sip:room-%2A@ims.test,east")
	_, listErr := x.Apply([]slf.Change{{Identity: "tel:+15557001;tel:+15557002", Pool: "east"}}, pools)
	_, starErr := x.Apply([]slf.Change{{Identity: "sip:room-*@ims.test", Pool: "west"}}, pools)
	if !strings.Contains(fmt.Sprint(listErr), "second identity") || !strings.Contains(fmt.Sprint(starErr), "sip:room-!.*!@ims.test") {
		t.Errorf("got %v and %v", listErr, starErr)
	}
	if m, err := x.Lookup("sip:room-*@ims.test"); m.Pool != "east" || m.Entry != "sip:room-%2A@ims.test" {
		t.Errorf("got %+v, %v", m, err)
	}
}

func TestNoErrorQuotesAKey(t *testing.T) {
	x := newIndex(t)
	for _, key := range []string{"465B5CE8B199B49FAA5F0A2EE238A6BC", "465B 5CE8 B199 B49F AA5F 0A2E E238 A6BC", "Rltc6LGZtJ+qXwou4jimvA=="} {
		for _, file := range []string{
			"imsi,ki,pool\nKEY,,east", "imsi,pool,ki\n00101*,KEY,east", "impi,ki,pool\nKEY,,east", "imsi,ki,pool\n00101*;KEY;east",
			"001010000000001,KEY", `{"imsi":"KEY","pool":"east"}`, `{"imsi":"00101*","k":KEY}`,
		} {
			_, err := x.Import(t.Context(), strings.NewReader(strings.Replace(file, "KEY", key, 1)), slf.ImportOptions{Pools: pools})
			if err == nil || strings.Contains(err.Error(), key[:4]) {
				t.Errorf("%q: got %v", file, err)
			}
		}
	}
}

func TestReport(t *testing.T) {
	var report slf.Report
	_, err := newIndex(t).Import(t.Context(), strings.NewReader("msisdn,name,pool\n1,a,east\n07700 900123,b,east\n"), slf.ImportOptions{Pools: pools, Report: &report})
	if got := fmt.Sprint(report); err != nil || !strings.HasPrefix(got, "{[msisdn pool] [name] [") || !strings.Contains(got, "line 3; set numbering") {
		t.Errorf("got %s, %v", got, err)
	}
}
