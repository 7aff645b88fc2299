package sh

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam/dict"

	"dra/internal/dictionary"
)

// Reference is a value of Data-Reference, TS 29.328 table 7.6.1.
type Reference int32

// The references that the lab HSS serves.
const (
	RefRepositoryData  Reference = 0
	RefPublicIdentity  Reference = 10
	RefUserState       Reference = 11
	RefSCSCFName       Reference = 12
	RefMSISDN          Reference = 17
	RefIMSI            Reference = 32
	RefPrivateIdentity Reference = 33
)

// ParseReference reads any number, or a name from TS 29.329 §6.3.4 in any case.
func ParseReference(text string) (Reference, error) {
	if n, err := strconv.ParseInt(text, 10, 32); err == nil && n >= 0 {
		return Reference(n), nil
	}
	var names []string
	for _, item := range references() {
		if strings.EqualFold(item.Name, text) {
			return Reference(item.Code), nil
		}
		names = append(names, item.Name)
	}
	return 0, fmt.Errorf("%q is not a Data-Reference; give a number or one of %s", text, strings.Join(names, ", "))
}

func (r Reference) String() string {
	for _, item := range references() {
		if Reference(item.Code) == r {
			return item.Name
		}
	}
	return fmt.Sprintf("Data-Reference %d", int32(r))
}

func references() []*dict.Enum {
	definition, _ := dictionary.Parser().FindAVPByCode(dictionary.Sh, DataReference.Code, DataReference.Vendor)
	return definition.Data.Enum
}
