package sheet

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

const ki = "465B5CE8B199B49FAA5F0A2EE238A6BC"

// exports are read with the pool e.
var exports = map[string]struct{ text, want string }{
	"nulls":     {"imsi,impi\n00101*,NULL\n\\N,a@x\nnull,\n", "2 imsi:00101* e|3 impi:a@x e"},
	"headings":  {"MSISDN.0,msisdn2,msisdn_list,sip_uri,msisdn_type\n1,2,3,a@x,4\n", "2 msisdn:1 e|2 msisdn:2 e|2 msisdn:3 e|2 sip:a@x e"},
	"psql":      {" id | msisdn\n----+-------\n  1 | 15\n(1 row)\n", "3 msisdn:15 e"},
	"lists":     {"id\tmsisdn\n1\t15551;15552\n2\t[\"15553\", \"15554\"]\n3\t{5}\n4\t[]\n", "2 msisdn:15551 e|2 msisdn:15552 e|3 msisdn:15553 e|3 msisdn:15554 e|4 msisdn:5 e"},
	"URI lists": {"id\timpu\n1\tsip:a@x,b@x\n2\ta@x +15550100\n", "2 sip:a@x e|2 sip:b@x e|3 sip:a@x e|3 tel:+15550100 e"},
	"no lists": {"id\timpu\n1\tsip:a;b@x;lr\n2\t15,550,100\n3\t98765 43210\n4\ta!b{1,2}!@x\n",
		"2 sip:a;b@x;lr e|3 tel:15,550,100 e|4 tel:98765 43210 e|5 sip:a!b{1,2}!@x e"},
	"dash":        {"msisdn\n4441000-4441999\n", `line 2: "4441000-4441999" looks like a range; write 4441000..4441999, or leave out the dash if it is one number`},
	"any text":    {"impi,name\na@x,\x81\xe9é\né@x,\xff\n", "2 impi:a@x e|3 impi:é@x e"},
	"camel case":  {"impi,opcValue\n" + ki + ",\nimpi,permanentKeyValue\n" + ki + ",\nimpi,keyword\n" + ki + ",\n", at(2, ErrKey) + "|" + at(4, ErrKey) + "|6 impi:" + ki + " e"},
	"slipped key": {"impi,ki\n" + ki + ",\n" + ki + "@x,\n", at(2, ErrKey) + "|3 impi:" + ki + "@x e"},

	"JSON lines": {`{"msisdn":["1",2,{"$numberLong":"3"}],"security":{"k":"` + "\xff" + `"}}` + "\n\n" + `{"imsi":"00101*","pool":"w"}`, "1 msisdn:1 e|1 msisdn:2 e|1 msisdn:3 e|3 imsi:00101* w"},
	"JSON array": {"\ufeff[\n{\n\"msisdn\":1},\n{\"msisdn\":null}]", "2 msisdn:1 e"},
	"cut array":  {`[{"msisdn":1}`, "1 msisdn:1 e|" + at(1, errCutJSON)},
	"cut object": {`{"msisdn":1`, at(1, errCutJSON)},
	"bad JSON":   {`{"msisdn":1,"k":x` + ki + `}`, at(1, errJSON)},
	"late JSON":  {"// all\n{\"msisdn\":1}", at(2, errLateJSON)},
	"no field":   {`{"all":[{"msisdn":1}]}`, at(1, errNoField)},
	"wrapped": {`{"n":2,"subscribers":[{"msisdn":1},` + "\n" + `{"msisdn":2,"subscribers":[]}],"next":null}{"subscribers":[]}{"Subscribers":[{"msisdn":3}]}`,
		"1 msisdn:1 e|2 msisdn:2 e|2 msisdn:3 e"},
	"cut wrapper": {`{"subscribers":[{"msisdn":1}]`, "1 msisdn:1 e|" + at(1, errCutJSON)},
	"pool before": {`{"pool":"w","subscribers":[{"msisdn":1}]}`, at(1, errWrapper)},
	"pool after":  {`{"subscribers":[{"msisdn":1}],"pool":"w"}`, "1 msisdn:1 e|" + at(1, errWrapper)},
	"no array":    {`{"subscribers":{"msisdn":1}}`, at(1, errJSON)},
	"a count":     {`{"msisdn":1,"subscribers":3}`, "1 msisdn:1 e"},
	"wrong value": {`{"msisdn":true}`, at(1, errValue)},
}

func readExport(text string) (string, Notes) {
	r := NewReader(strings.NewReader(text))
	r.Pool = "e"
	return transcribe(r), r.Notes()
}

func TestExports(t *testing.T) {
	for name, c := range exports {
		for _, text := range []string{c.text, zipped(c.text)} {
			if got, _ := readExport(text); got != c.want {
				t.Errorf("%s: got %q, want %q", name, got, c.want)
			}
		}
	}
	if got, _ := readExport(`{"a":"` + strings.Repeat("x", 2*maxObject)); got != at(1, errLargeObject) {
		t.Errorf("a large object: got %q", got)
	}
}

func book(t testing.TB, sheets ...[][]any) string {
	f := excelize.NewFile()
	for i, rows := range sheets {
		name := fmt.Sprint("Sheet", i+1)
		_, err := f.NewSheet(name)
		for n := 0; err == nil && n < len(rows); n++ {
			err = f.SetSheetRow(name, fmt.Sprint("A", n+1), &rows[n])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	saved, err := f.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	return saved.String()
}

func TestWorkbook(t *testing.T) {
	file := book(t, nil, [][]any{{"notes"}}, [][]any{
		{"imsi", "msisdn", "ki"}, {"001010000000001", 4.47700900123e11, ki}, {}, {234150000000001}, {1010000000001}, {nil, "15551\n15552"},
	})
	got, notes := readExport(file)
	for _, want := range []string{
		"2 imsi:001010000000001 e|2 msisdn:447700900123 e|4 imsi:234150000000001 e|line 5: ", "lost its leading zeros", "6 msisdn:15551 e|6 msisdn:15552 e",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	}
	if got, want := fmt.Sprint(notes.Used, notes.Ignored, notes.Warnings), `[imsi msisdn] [ki] [only the sheet "Sheet3" was read, and not "Sheet2"]`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if got, _ := readExport(file[:len(file)/2]); got != errWorkbook.Error() {
		t.Errorf("half a workbook: got %q", got)
	}
}

func TestWorkbookNumbersShownRounded(t *testing.T) {
	const scientific = 11
	f, err := excelize.OpenReader(strings.NewReader(book(t, [][]any{{"msisdn"}, {}, {447700900123}, {}, {15}, {447700900124}, {448e9}})))
	if err != nil {
		t.Fatal(err)
	}
	style, err := f.NewStyle(&excelize.Style{NumFmt: scientific})
	var file strings.Builder
	if err = errors.Join(err, f.SetCellStyle("Sheet1", "A3", "A3", style), f.SetCellStyle("Sheet1", "A6", "A7", style), f.Write(&file)); err != nil {
		t.Fatal(err)
	}
	if got, _ := readExport(file.String()); got != "3 msisdn:447700900123 e|5 msisdn:15 e|6 msisdn:447700900124 e|7 msisdn:4.48E+11 e" {
		t.Errorf("got %q", got)
	}
}

func TestWrappedJSONIsStreamedAndMayBeBlank(t *testing.T) {
	const one = `{"msisdn":1},`
	if got, _ := readExport(`{"subscribers":[` + strings.Repeat(one, 2*maxObject/len(one)) + `{"msisdn":2}]}`); !strings.HasSuffix(got, "|1 msisdn:2 e") {
		t.Errorf("a long array ends in %q", got[max(0, len(got)-200):])
	}
	r := NewReader(strings.NewReader(`{"total":0,"subscribers":[]}`))
	if got := transcribe(r); got != "" || !r.Blank() {
		t.Errorf("an empty array: got %q, blank %v", got, r.Blank())
	}
}
