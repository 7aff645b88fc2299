// Package dictionary names the commands, AVPs and result codes of Sh, Cx and S6a, and turns any
// Diameter message into a tree that can be printed or written as JSON.
package dictionary

import (
	"bytes"
	"embed"
	"encoding/xml"
	"fmt"
	"slices"
	"sync"

	"github.com/fiorix/go-diameter/v4/diam/dict"
)

// Application identifiers, and the vendor that defines them.
const (
	Vendor3GPP = 10415

	Cx  = 16777216
	Sh  = 16777217
	Zh  = 16777221
	S6a = 16777251
	SWx = 16777265
)

//go:embed *.xml
var files embed.FS

// Parser returns go-diameter's base and S6a dictionaries together with our own. It is built on
// first use and shared, so callers must not load more into it.
func Parser() *dict.Parser { return parser() }

var parser = sync.OnceValue(func() *dict.Parser {
	p, err := build()
	if err != nil {
		panic(fmt.Sprintf("the built-in dictionaries do not load: %v", err))
	}
	return p
})

func build() (*dict.Parser, error) {
	p, err := dict.NewParser()
	if err != nil {
		return nil, err
	}
	// go-diameter's S6a inherits AVPs from credit control (4), and that from NASREQ (1).
	stock, err := exportStock(0, 1, 4, S6a)
	if err != nil {
		return nil, err
	}
	if err := p.Load(bytes.NewReader(stock)); err != nil {
		return nil, err
	}
	for _, name := range []string{"common.xml", "cx.xml", "sh.xml"} {
		text, err := files.ReadFile(name)
		if err != nil {
			return nil, err
		}
		if err := p.Load(bytes.NewReader(text)); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	return p, nil
}

// exportStock turns applications of dict.Default back into XML. go-diameter does not export its
// XML, and loading ours into dict.Default would race with everything else that reads it.
func exportStock(ids ...uint32) ([]byte, error) {
	var file dict.File
	for _, stock := range dict.Default.Apps() {
		if !slices.Contains(ids, stock.ID) {
			continue
		}
		app := *stock
		app.AVP = nil
		for _, definition := range stock.AVP {
			unlinked := *definition
			unlinked.App = nil // a cycle, which the encoder would follow
			app.AVP = append(app.AVP, &unlinked)
		}
		file.App = append(file.App, &app)
	}
	return xml.Marshal(file)
}
