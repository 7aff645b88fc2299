package sh

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// Repository is tTransparentData. Without ServiceData it stands for data that is absent or removed.
type Repository struct {
	Service  string
	Sequence uint16
	Data     *ServiceData
}

// ServiceData is XML that belongs to the AS, kept as it was written.
type ServiceData struct {
	XML string `xml:",innerxml"`
}

// Element returns r as a RepositoryData.
func (r Repository) Element() Element {
	e := Group("RepositoryData", Value("ServiceIndication", r.Service), Value("SequenceNumber", strconv.Itoa(int(r.Sequence))))
	if r.Data != nil {
		e.Children = append(e.Children, Value("ServiceData", r.Data.XML))
	}
	return e
}

// Repository reads a RepositoryData.
func (e Element) Repository() Repository {
	sequence, _ := strconv.ParseUint(strings.TrimSpace(e.Children.Text("SequenceNumber")), 10, 16)
	r := Repository{Service: e.Children.Text("ServiceIndication"), Sequence: uint16(sequence)}
	if e.Children.Has("ServiceData") {
		r.Data = &ServiceData{XML: e.Children.Text("ServiceData")}
	}
	return r
}

// NextSequence is the number that changes data stored under n. Zero is kept for new data, so
// 65535 is followed by 1 (TS 29.328 §6.1.2.1).
func NextSequence(n uint16) uint16 { return n%65535 + 1 }

// NewServiceData checks that text is the single element that tServiceData holds, or nothing (§6), so
// that it cannot break out of the document around it. It drops an XML declaration.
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
	if elements > 1 {
		return nil, errNotOneElement
	}
	return &ServiceData{XML: strings.TrimSpace(text[start:])}, nil
}

var errNotOneElement = errors.New("service data must be one XML element, such as <greeting>hello</greeting>")
