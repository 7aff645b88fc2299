package pcap_test

import (
	"bytes"
	"encoding/binary"
	"net"
	"slices"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"pgregory.net/rapid"

	"dra/internal/pcap"
)

func readAll(file []byte) (all []byte, _ pcap.Losses, _ error) {
	lost, err := pcap.Read(bytes.NewReader(file), func(m pcap.Message) error {
		all = append(all, m.Message...)
		return nil
	})
	return all, lost, err
}

func TestWhatIsWrittenIsReadBack(t *testing.T) {
	var file bytes.Buffer
	var want []byte
	w, _ := pcap.NewWriter(&file)
	for _, size := range []int{400, 1 << 20, 400} {
		m := ofSize(size)
		want, _ = append(want, m...), w.WriteMessage(noon, client, server, m)
	}
	if got, lost, err := readAll(file.Bytes()); !bytes.Equal(got, want) || lost != (pcap.Losses{}) || err != nil {
		t.Errorf("%d bytes of %d, %+v, %v", len(got), len(want), lost, err)
	}
}

// captured returns a pcapng file of IP packets over Ethernet.
func captured(protocol layers.IPProtocol, payloads [][]byte) []byte {
	var file bytes.Buffer
	w, _ := pcapgo.NewNgWriter(&file, layers.LinkTypeEthernet)
	for _, payload := range payloads {
		b, mac := gopacket.NewSerializeBuffer(), make(net.HardwareAddr, 6)
		_ = gopacket.SerializeLayers(b, gopacket.SerializeOptions{FixLengths: true}, &layers.Ethernet{SrcMAC: mac, DstMAC: mac, EthernetType: layers.EthernetTypeIPv4},
			&layers.IPv4{Version: 4, Protocol: protocol, SrcIP: net.IP{192, 0, 2, 1}, DstIP: net.IP{192, 0, 2, 2}}, gopacket.Payload(payload))
		_ = w.WritePacket(gopacket.CaptureInfo{Timestamp: noon, CaptureLength: len(b.Bytes()), Length: len(b.Bytes())}, b.Bytes())
	}
	_ = w.Flush()
	return file.Bytes()
}

func words(values ...uint32) (b []byte) {
	for _, v := range values {
		b = binary.BigEndian.AppendUint32(b, v)
	}
	return b
}

func TestSegmentsAndFragmentsMayComeInAnyOrderAndTwice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want, first := slices.Concat(ofSize(400), ofSize(2000), ofSize(404)), rapid.Uint32().Draw(t, "first number")
		begun := ofSize(400)[400-rapid.IntRange(0, 300).Draw(t, "the end of an earlier message"):]
		var tcp, sctp [][]byte
		size, at := rapid.IntRange(30, 1500).Draw(t, "size"), first
		for piece := range slices.Chunk(slices.Concat(begun, want), size) {
			tcp, at = append(tcp, append(words(1<<16|80, at, 0, 0x5010ffff, 0), piece...)), at+uint32(len(piece))
		}
		pieces := slices.Collect(slices.Chunk(want, size))
		for i, piece := range pieces {
			flags := map[bool]uint32{true: 2}[i == 0] | map[bool]uint32{true: 1}[i == len(pieces)-1]
			sack := words(3<<24|16, 0, 0, 0)
			sctp = append(sctp, slices.Concat(words(1<<16|2, 7, 0), sack, words(flags<<16|uint32(16+len(piece)), first+uint32(i), 0, 46), piece, make([]byte, -len(piece)&3)))
		}
		for _, protocol := range []layers.IPProtocol{layers.IPProtocolTCP, layers.IPProtocolSCTP} {
			packets := map[layers.IPProtocol][][]byte{layers.IPProtocolTCP: tcp, layers.IPProtocolSCTP: sctp}[protocol]
			got, lost, err := readAll(captured(protocol, slices.Concat(packets[:1], rapid.Permutation(slices.Concat(packets, packets)).Draw(t, "order"))))
			if !bytes.Equal(got, want) || err != nil || (lost.Streams > 0) != (protocol == layers.IPProtocolTCP && len(begun) > 0) {
				t.Fatalf("%v: %d bytes of %d, %+v, %v", protocol, len(got), len(want), lost, err)
			}
		}
	})
}

func TestMissingSegmentCostsOnlyItsOwnMessage(t *testing.T) {
	a, b, c := ofSize(400), ofSize(400), ofSize(400)
	segment := func(at uint32, data []byte) []byte { return append(words(1<<16|3868, at, 0, 0x5010ffff, 0), data...) }
	got, lost, err := readAll(captured(layers.IPProtocolTCP, [][]byte{segment(0, slices.Concat(a, b[:100])), segment(600, slices.Concat(b[200:], c))}))
	if !bytes.Equal(got, slices.Concat(a, c)) || lost.Streams != 1 || err != nil {
		t.Errorf("%d bytes, %+v, %v", len(got), lost, err)
	}
}
