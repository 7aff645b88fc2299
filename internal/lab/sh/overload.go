package sh

import (
	"fmt"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
)

// AVPs of DRMP (RFC 7944 §9), DOIC (RFC 7683 §7) and load (RFC 8583 §7). They go without the M bit
// (TS 29.229 §6.3).
var (
	DRMP                  = Attribute{Code: 301}
	OCSupportedFeatures   = Attribute{Code: 621}
	OCFeatureVector       = Attribute{Code: 622}
	OCOLR                 = Attribute{Code: 623}
	OCSequenceNumber      = Attribute{Code: 624}
	OCValidityDuration    = Attribute{Code: 625}
	OCReportType          = Attribute{Code: 626}
	OCReductionPercentage = Attribute{Code: 627}
	SourceID              = Attribute{Code: 649}
	Load                  = Attribute{Code: 650}
	LoadType              = Attribute{Code: 651}
	LoadValue             = Attribute{Code: 652}
)

const (
	// LowestPriority is the greatest DRMP value; 0 is the most urgent.
	LowestPriority = 15
	// Idle is the Load-Value of a node with all of its capacity to spare.
	Idle = 65535

	lossAlgorithm = 1 // in OC-Feature-Vector
	hostType      = 0 // in OC-Report-Type and Load-Type alike
)

// LossFeature returns the OC-Supported-Features that offers or selects the loss algorithm.
func LossFeature() *diam.AVP {
	return OCSupportedFeatures.Group(OCFeatureVector.With(datatype.Unsigned64(lossAlgorithm)))
}

// Report is a host overload report under the loss algorithm.
type Report struct {
	Sequence  uint64
	Reduction uint32        // percent
	Validity  time.Duration // zero ends the overload
}

// AVP returns r as an OC-OLR.
func (r Report) AVP() *diam.AVP {
	return OCOLR.Group(OCSequenceNumber.With(datatype.Unsigned64(r.Sequence)), OCReportType.Enum(hostType),
		OCReductionPercentage.Number(r.Reduction), OCValidityDuration.Number(uint32(r.Validity/time.Second)))
}

// ReportOf returns the host report in an answer, and whether there is one.
func ReportOf(answer *diam.Message) (Report, bool) {
	const defaultValidity, maxValidity = 30, 86400 // RFC 7683 §7.5
	for _, a := range AVPs(answer.AVP).All(OCOLR) {
		olr := AVPs{a}.Group(OCOLR)
		if olr.Data(OCReportType) != datatype.Enumerated(hostType) {
			continue
		}
		seconds := olr.Number(OCValidityDuration)
		if !olr.Has(OCValidityDuration) || seconds > maxValidity {
			seconds = defaultValidity
		}
		sequence, _ := olr.Data(OCSequenceNumber).(datatype.Unsigned64)
		return Report{uint64(sequence), olr.Number(OCReductionPercentage), time.Duration(seconds) * time.Second}, true
	}
	return Report{}, false
}

// HostLoad returns the Load in which a host gives its own Load-Value.
func HostLoad(host string, value uint64) *diam.AVP {
	return Load.Group(LoadType.Enum(hostType), LoadValue.With(datatype.Unsigned64(value)), SourceID.Text(host))
}

// Overload puts an answer's host report into words, and is "" when it has none.
func Overload(answer *diam.Message) string {
	switch r, ok := ReportOf(answer); {
	case !ok:
		return ""
	case r.Validity == 0:
		return OriginOf(answer).Host + " is no longer overloaded"
	default:
		return fmt.Sprintf("%s asks for %d%% less traffic for %v", OriginOf(answer).Host, r.Reduction, r.Validity)
	}
}

// Loads puts each of an answer's load reports into words, since a higher Load-Value means less load.
func Loads(answer *diam.Message) []string {
	var lines []string
	for _, a := range AVPs(answer.AVP).All(Load) {
		load := AVPs{a}.Group(Load)
		if value, ok := load.Data(LoadValue).(datatype.Unsigned64); ok && value <= Idle && load.Has(SourceID) {
			lines = append(lines, fmt.Sprintf("%s is %.0f%% loaded", load.Text(SourceID), 100*float64(Idle-value)/Idle))
		}
	}
	return lines
}
