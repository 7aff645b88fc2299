package main

import (
	"bufio"
	"context"
	"net"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/spf13/cobra"

	"dra/internal/wire"
)

const (
	realm      = "ims.test"
	bufferSize = 64 << 10

	userData wire.ID = wire.Vendor3GPP<<32 | 702
)

func newHSSCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "hss ADDRESS HOST",
		Short: "Give every request one fixed answer of about 550 bytes, as cheaply as can be",
		Args:  cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			listener, err := net.Listen("tcp", args[0])
			if err != nil {
				return err
			}
			return serveEach(cmd.Context(), listener, newFixedHSS(args[1]).serve)
		},
	}
}

// serveEach gives each connection a goroutine, until ctx ends.
func serveEach(ctx context.Context, listener net.Listener, serve func(net.Conn)) error {
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	for {
		conn, err := listener.Accept()
		if err != nil {
			select {
			case <-ctx.Done():
				return nil
			default:
				return err
			}
		}
		go func() {
			defer conn.Close()
			serve(conn)
		}()
	}
}

// A fixedHSS holds the AVPs that follow the Session-Id in each kind of answer.
type fixedHSS struct {
	base, cea, uda, denial []byte

	holds func(request wire.Message) bool // nil for every user
}

func newFixedHSS(host string) fixedHSS {
	answer := func(result wire.Result) []byte {
		avps := wire.AppendText(wire.AppendResult(nil, result), wire.OriginHost, host)
		return wire.AppendText(avps, wire.OriginRealm, realm)
	}
	cea := wire.AppendText(answer(diam.Success), avp.HostIPAddress, []byte{0, 1, 127, 0, 0, 1})
	cea = wire.AppendText(wire.AppendUint32(cea, wire.VendorID, 0), avp.ProductName, "dra measure")

	const noStateMaintained = 1
	document := `<?xml version="1.0" encoding="UTF-8"?><Sh-Data><PublicIdentifiers>` +
		strings.Repeat("<IMSPublicIdentity>sip:+15550000000@ims.test</IMSPublicIdentity>", 4) +
		"<MSISDN>15550000000</MSISDN></PublicIdentifiers></Sh-Data>"
	uda := wire.AppendUint32(wire.AppendApplication(answer(diam.Success), wire.AppSh), wire.AuthSessionState, noStateMaintained)
	return fixedHSS{base: answer(diam.Success), cea: wire.AppendApplication(cea, wire.AppSh), uda: wire.AppendText(uda, userData, document), denial: answer(wire.UserUnknown)}
}

// serve answers all that one read brings with one write.
func (h fixedHSS) serve(conn net.Conn) {
	in := bufio.NewReaderSize(conn, bufferSize)
	var out []byte
	for {
		arrived, _ := in.Peek(in.Buffered())
		length, err := wire.Frame(arrived, bufferSize)
		if err != nil {
			return
		}
		if length > 0 && length <= len(arrived) {
			out = h.appendAnswer(out, arrived[:length])
			_, _ = in.Discard(length)
			continue
		}
		if len(out) > 0 {
			_, _ = conn.Write(out) // the read meets any error too
			out = out[:0]
		}
		if _, err := in.Peek(len(arrived) + 1); err != nil {
			return
		}
	}
}

func (h fixedHSS) appendAnswer(dst []byte, request wire.Message) []byte {
	start := len(dst)
	dst = wire.AppendAnswerHeader(dst, request, 0)
	switch request.Command() {
	case diam.CapabilitiesExchange:
		dst = append(dst, h.cea...)
	case diam.DeviceWatchdog, diam.DisconnectPeer:
		dst = append(dst, h.base...)
	default:
		avps := h.uda
		if h.holds != nil && !h.holds(request) {
			avps = h.denial
		}
		dst = append(wire.AppendAVP(dst, request.AVPs().Find(wire.SessionID)), avps...)
	}
	wire.Message(dst[start:]).Seal()
	return dst
}
