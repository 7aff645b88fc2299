package sh

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"
)

// Data is the part of Sh-Data that the lab uses. Fields are in the order of TS 29.328 table D.2.
type Data struct {
	XMLName           xml.Name     `xml:"Sh-Data"`
	PublicIdentifiers *Identifiers `xml:"PublicIdentifiers"`
	Repository        []Repository `xml:"RepositoryData"`
	IMS               *IMSData     `xml:"Sh-IMS-Data"`
	Extension         *Extension   `xml:"Extension"`
}

// Identifiers is tPublicIdentity.
type Identifiers struct {
	Public []string `xml:"IMSPublicIdentity"`
	MSISDN []string `xml:"MSISDN"`
}

// Repository is tTransparentData. Without ServiceData it stands for data that is absent or removed.
type Repository struct {
	Service  string       `xml:"ServiceIndication"`
	Sequence uint16       `xml:"SequenceNumber"`
	Data     *ServiceData `xml:"ServiceData"`
}

// ServiceData is one XML element that belongs to the AS, kept as it was written.
type ServiceData struct {
	XML string `xml:",innerxml"`
}

// IMSData is tShIMSData.
type IMSData struct {
	SCSCFName *string `xml:"SCSCFName"`
	UserState *int    `xml:"IMSUserState"`
}

// Extension is tSh-Data-Extension. Each release nested one more inside the last.
type Extension struct {
	Registered *Identifiers `xml:"RegisteredIdentities"`
	Implicit   *Identifiers `xml:"ImplicitIdentities"`
	All        *Identifiers `xml:"AllIdentities"`
	Alias      *Identifiers `xml:"AliasIdentities"`
	Private    *PrivateData `xml:"Extension>Extension>Extension>Extension"`
}

// PrivateData is tSh-Data-Extension5.
type PrivateData struct {
	IMSI       *string  `xml:"IMSI"`
	Identities []string `xml:"IMSPrivateUserIdentity"`
}

// NextSequence is the number that changes data stored under n. Zero is kept for new data, so
// 65535 is followed by 1 (TS 29.328 §6.1.2.1).
func NextSequence(n uint16) uint16 { return n%65535 + 1 }

// AVP returns d as a User-Data.
func (d Data) AVP() *diam.AVP {
	text, _ := xml.MarshalIndent(d, "", "  ") // fails only for types that XML cannot hold
	return UserData.Text(xml.Header + string(text))
}

// DataOf reads the User-Data of a message. A message without one has empty data.
func DataOf(m *diam.Message) (Data, error) {
	var d Data
	if !AVPs(m.AVP).Has(UserData) {
		return d, nil
	}
	if err := xml.Unmarshal([]byte(AVPs(m.AVP).Text(UserData)), &d); err != nil {
		return Data{}, fmt.Errorf("the User-Data is not an Sh-Data document: %w", err)
	}
	return d, nil
}

// NewServiceData checks that text is the single element that tServiceData holds, so that it cannot
// break out of the document around it. It drops an XML declaration.
func NewServiceData(text string) (*ServiceData, error) {
	decoder := xml.NewDecoder(strings.NewReader(text))
	var start int64
	elements := 0
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("service data is not well-formed: %w", err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			elements++
			if err := decoder.Skip(); err != nil {
				return nil, fmt.Errorf("service data is not well-formed: %w", err)
			}
		case xml.ProcInst:
			if elements > 0 {
				return nil, errNotOneElement
			}
			start = decoder.InputOffset()
		case xml.CharData:
			if strings.TrimSpace(string(token)) != "" {
				return nil, errNotOneElement
			}
		case xml.Directive:
			return nil, errNotOneElement
		}
	}
	if elements != 1 {
		return nil, errNotOneElement
	}
	return &ServiceData{XML: strings.TrimSpace(text[start:])}, nil
}

var errNotOneElement = errors.New("service data must be one XML element, such as <greeting>hello</greeting>")
