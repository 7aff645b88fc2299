package pcap_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"dra/internal/dev/rig/msg"
	"dra/internal/dev/rig/tool"
	"dra/internal/pcap"
	"dra/internal/wire"
)

var (
	client = netip.MustParseAddrPort("192.0.2.1:40000")
	server = netip.MustParseAddrPort("192.0.2.2:80")
	noon   = time.Unix(1700000000, 123456789)
)

// A capture is a file in the making.
type capture struct {
	t      *testing.T
	file   bytes.Buffer
	writer *pcap.Writer
}

func newCapture(t *testing.T) *capture {
	c := &capture{t: t}
	var err error
	if c.writer, err = pcap.NewWriter(&c.file); err != nil {
		t.Fatal(err)
	}
	return c
}

func (c *capture) add(at time.Time, source, destination netip.AddrPort, m wire.Message) {
	if err := c.writer.WriteMessage(at, source, destination, m); err != nil {
		c.t.Fatal(err)
	}
}

// expect checks these fields of each frame that tshark takes for Diameter or has a remark on.
func (c *capture) expect(fields, want string) {
	c.t.Helper()
	tshark := exec.Command(tool.Path(c.t, "tshark"), "-n", "-r", "-", "-Y", "diameter or _ws.expert",
		"-o", "sctp.checksum:CRC-32C", "-T", "fields", "-E", "separator=|")
	for field := range strings.FieldsSeq(fields) {
		tshark.Args = append(tshark.Args, "-e", field)
	}
	var complaints strings.Builder
	tshark.Stdin, tshark.Stderr, tshark.Env = &c.file, &complaints, append(os.Environ(), "WIRESHARK_CONFIG_DIR="+c.t.TempDir())
	got, err := tshark.Output()
	if err != nil || string(got) != want {
		c.t.Errorf("tshark read\n%swant\n%serror: %v\n%s", got, want, err, &complaints)
	}
}

// ofSize builds a request whose last AVP is only found if all before it is in place.
func ofSize(size int) wire.Message {
	m, last := msg.UDR("as.test", "sip:alice@ims.test"), msg.Text(wire.RouteRecord, "last.test")
	return msg.With(m, msg.Text(avp.Class, strings.Repeat("x", size-len(m)-len(last)-8)), last)
}

func TestTimesAndAddressesAreKept(t *testing.T) {
	c, request := newCapture(t), ofSize(400)
	c.add(noon, client, server, request)
	c.add(noon.Add(time.Millisecond), server, client, msg.Answer(request, "hss.test", diam.Success))
	c.add(noon, netip.MustParseAddrPort("[2001:db8::1]:1"), netip.MustParseAddrPort("[2001:db8::2]:65535"), request)
	c.add(noon, netip.MustParseAddrPort("[::ffff:192.0.2.9]:443"), server, request)
	c.add(noon, netip.AddrPort{}, netip.AddrPort{}, request)
	c.expect("frame.time_epoch _ws.col.Source exported_pdu.src_port _ws.col.Destination exported_pdu.dst_port diameter.cmd.code diameter.answer_to _ws.expert.message", `1700000000.123456789|192.0.2.1|40000|192.0.2.2|80|306||
1700000000.124456789|192.0.2.2|80|192.0.2.1|40000|306|1|
1700000000.123456789|2001:db8::1|1|2001:db8::2|65535|306||
1700000000.123456789|192.0.2.9|443|192.0.2.2|80|306||
1700000000.123456789|::|0|::|0|306||
`)
}

func TestMessagesOfAnySizeAreDecodedWhole(t *testing.T) {
	c, want := newCapture(t), ""
	from, to := netip.MustParseAddrPort("[2001:db8::1]:2905"), netip.MustParseAddrPort("[2001:db8::2]:36412") // M3UA's and S1AP's
	for _, size := range []int{400, 64 << 10, 256<<10 - 128, 256<<10 - 124, 5 * 63 << 10, 1 << 20, 400, 15 << 20, 1<<24 - 4} {
		c.add(noon, from, to, ofSize(size))
		want += fmt.Sprintf("%d|%d|last.test|\n", from.Port(), size)
		from, to = to, from
	}
	c.expect("exported_pdu.src_port diameter.length diameter.Route-Record _ws.expert.message", want)
}

func TestCaptureOfNothingIsValid(t *testing.T) { newCapture(t).expect("frame.number", "") }

// A disk takes a number of writes, and is then full.
type disk struct{ writes int }

func (d *disk) Write(b []byte) (int, error) {
	if d.writes--; d.writes < 0 {
		return 0, io.ErrShortWrite
	}
	return len(b), nil
}

func TestWriteErrorsAreReturned(t *testing.T) {
	if _, err := pcap.NewWriter(&disk{}); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("for the header: %v", err)
	}
	for _, size := range []int{400, 1 << 20} {
		w, err := pcap.NewWriter(&disk{writes: 1})
		if err != nil {
			t.Fatal(err)
		}
		if err := w.WriteMessage(noon, client, server, ofSize(size)); !errors.Is(err, io.ErrShortWrite) {
			t.Errorf("for %d bytes: %v", size, err)
		}
	}
}
