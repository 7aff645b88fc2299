package control

import (
	"testing"
	"time"

	"dra/internal/dev/rig/msg"
	"dra/internal/wire"
	"dra/overload"
)

func TestValidityAbsentOrAboveADayMeansThirtySeconds(t *testing.T) {
	for want, validity := range map[time.Duration][][]byte{
		30 * time.Second: {nil, msg.Uint32(wire.OCValidityDuration, 86401)},
		24 * time.Hour:   {msg.Uint32(wire.OCValidityDuration, 86400)},
	} {
		for _, avp := range validity {
			olr := msg.Group(wire.OCOLR, msg.Uint64(wire.OCSequenceNumber, 1), msg.Uint32(wire.OCReportType, 0), msg.Uint32(wire.OCReductionPercentage, 5), avp)
			if r, ok := ReadReport(olr, nil); !ok || r.Validity != want || r.Algorithm != overload.Loss {
				t.Errorf("%x: got %+v, want %v", avp, r, want)
			}
		}
	}
}
