package dictionary

import (
	"fmt"
	"regexp"
)

var plmn = regexp.MustCompile(`^(\d{3})-?(\d{2,3})$`)

// EncodePLMN packs MCC-MNC as a Visited-PLMN-Id (TS 29.272 §7.3.9).
func EncodePLMN(text string) ([]byte, error) {
	parts := plmn.FindStringSubmatch(text)
	if parts == nil {
		return nil, fmt.Errorf("%q is not a PLMN; write MCC-MNC, such as 001-01", text)
	}
	mcc, mnc := parts[1], parts[2]
	return append(EncodeTBCD(mcc+mnc[2:]), EncodeTBCD(mnc[:2])...), nil
}

// decodePLMN returns MCC-MNC, or "" if the octets hold no PLMN.
func decodePLMN(packed []byte) string {
	if len(packed) != 3 {
		return ""
	}
	head, headOK := DecodeTBCD(packed[:2])
	mnc, mncOK := DecodeTBCD(packed[2:])
	if !headOK || !mncOK || len(mnc) != 2 {
		return ""
	}
	return head[:3] + "-" + mnc + head[3:]
}
