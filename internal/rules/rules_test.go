package rules_test

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
	"pgregory.net/rapid"

	"dra/internal/config"
	"dra/internal/dev/rig/msg"
	"dra/internal/dev/rig/rulesets"
	"dra/internal/rules"
	"dra/internal/wire"
)

func compile(t testing.TB, text string) *rules.Set {
	t.Helper()
	c, err := config.Parse("dra.yaml", []byte("host: dra\nrealm: test\nlisten: tcp://:0\n"+text))
	if err != nil {
		t.Fatal(err)
	}
	return c.RuleSet
}

func job(s *rules.Set, at rules.Point, m wire.Message) *rules.Job {
	return &rules.Job{At: at, Message: m, Application: m.Application(), From: s.Peer("as1.ims.test"), To: s.Peer("hss1.ims.test"), Limit: 1 << 20}
}

func TestConditions(t *testing.T) {
	m := msg.UDR("as1.ims.test", "sip:Alice@ims.test", msg.Uint32(wire.DataReference, 17), msg.Uint32(9000, 6), msg.Text(9001, "true"),
		msg.Group(wire.UserIdentity, msg.Text(wire.MSISDN, "\x44\x77\xf0")), msg.Text(wire.UserName, strings.Repeat("0", 300)+"x"),
		msg.Text(wire.Vendor3GPP<<32|1407, "\x00\xf1\x10"), msg.Group(486, msg.Text(493, "sos")))
	for condition, want := range map[string]bool{
		`if: {}`: true, `if: {from: "AS?.*", to: [x, "hss*"]}`: true, `if: {from: "hss*"}`: false, `if: {to: "as*"}`: false,
		`if: {app: [cx, sh], command: [UDR, 1]}`: true, `if: {app: cx}`: false, `if: {app: 0}`: false, `if: {app: sh, command: PUR}`: false,
		`if: {User-Identity/Public-Identity: "sip:alice@*"}`: true, `if: {Public-Identity: true}`: false, `if: {Public-Identity: false}`: true,
		`if: {User-Identity/Public-Identity: "sip:alice"}`: false, `if: {User-Identity/Public-Identity: "*@ims.test*t"}`: false,
		`if: {User-Identity/MSISDN: "+447*"}`: true, `if: {User-Identity/MSISDN: 44770}`: true, `if: {User-Identity/MSISDN: "448*"}`: false,
		`if: {Data-Reference: 17}`: true, `if: {Data-Reference: RepositoryData}`: true, `if: {Data-Reference: [1, 2]}`: false,
		`if: {9000: {bits: 6}}`: true, `if: {9000: {bits: 3}}`: false, `if: {9000: [{bits: 1}, {bits: 0x2}]}`: true, `if: {9000: 6}`: true,
		`if: {9000: "6"}`: false, `if: {9000: "hex:00000006"}`: true, `if: {"1:9000": true}`: false, `if: {9001: "true"}`: true, `if: {9000: "true"}`: false,
		`if: {User-Name: "00*x"}`: true, `if: {Visited-PLMN-Id: 001-01}`: true, `if: {DRMP: [false, 1]}`: true, `if: {Session-Id: false}`: false,
		`if: {app: s6a, MIP6-Agent-Info/Service-Selection: sos}`: false, `if: {MIP6-Agent-Info/Service-Selection: sos}`: true,
		`unless: {from: "as*", Data-Reference: 5}`: true, `unless: {from: "as*", Data-Reference: 0}`: false, `unless: {to: "edge*"}`: true,
		`if: {3GPP-AAA-Server-Name: false}`: true, `unless: {app: cx}`: true, `unless: {app: sh, command: UDR}`: false,
	} {
		if first, later := matches(t, condition, m); first != want || later != want {
			t.Errorf("%s: matched: %v, and as a later rule: %v", condition, first, later)
		}
	}
}

// matches tries a condition in two rules, since only the second is sieved.
func matches(t testing.TB, condition string, m wire.Message) (first, later bool) {
	s := compile(t, fmt.Sprintf("rules: [{name: a, at: forward, %s}, {name: b, at: forward, %[1]s}]", condition))
	new(rules.Editor).Run(job(s, rules.Forward, m))
	return s.All()[0].Matches() == 1, s.All()[1].Matches() == 1
}

func TestGlobsMatchAsRegularExpressionsDo(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		glob := rapid.StringMatching(`[aB@]{0,6}[*?]{0,2}[aB@]{0,2}\*?[aB@]{0,6}`).Draw(r, "glob")
		expression := "(?i)^" + strings.NewReplacer("*", "[ab@]*", "?", "[ab@]").Replace(glob) + "$"
		texts := rapid.SliceOfN(rapid.OneOf(rapid.StringMatching(expression), rapid.StringMatching("[aAb@]{0,9}")), 1, 2).Draw(r, "texts")
		m := msg.New(wire.AppSh, 306)
		for _, text := range texts {
			m = msg.With(m, msg.Text(wire.UserName, text))
		}
		want := slices.ContainsFunc(texts, regexp.MustCompile(expression).MatchString)
		if first, later := matches(t, fmt.Sprintf("if: {User-Name: %q}", glob), m); first != want || later != want {
			r.Fatalf("matched: %v, and as a later rule: %v", first, later)
		}
	})
}

func TestLaterRulesSeeEarlierEditsUntilOneRefuses(t *testing.T) {
	s := compile(t, rulesets.ForOthers()+`
  - {name: a, if: {User-Name: false}, add: {User-Name: x}, priority: 3}
  - {name: b, if: {User-Name: false}, refuse: 5012}
  - {name: c, if: {User-Name: x}, priority: 0}
  - {name: d, if: {User-Name: x}, refuse: 5003}
  - {name: e, priority: 9}`)
	o := new(rules.Editor).Run(job(s, rules.Request, msg.UDR("as1", "sip:a@b")))
	if o.Refuser.Name != "d" || *o.Priority != 0 || s.All()[1004].Matches() != 0 {
		t.Errorf("%+v", o)
	}
}

// A node is an AVP in a model that knows nothing of lengths. Codes below 3 are groups.
type node struct {
	code, vendor uint32
	flags        uint8
	data         []byte
	members      []node
}

func drawAttribute(t *rapid.T, least, most uint32) rules.Attribute {
	vendor := rapid.SampledFrom([]uint32{0, 0, 0, 10415}).Draw(t, "vendor")
	a := rules.Attribute{ID: wire.ID(vendor)<<32 | wire.ID(rapid.Uint32Range(least, most).Draw(t, "code")), Flags: 0x40 * rapid.Uint8Max(1).Draw(t, "M")}
	if vendor != 0 {
		a.Flags |= 0x80
	}
	return a
}

func drawNodes(t *rapid.T, depth int) (nodes []node) {
	for range rapid.IntRange(0, 5-depth).Draw(t, "count") {
		a := drawAttribute(t, 1, 4)
		n := node{code: a.ID.Code(), vendor: a.ID.Vendor(), flags: a.Flags}
		if n.code < 3 {
			n.members = drawNodes(t, depth+1)
		} else {
			n.data = rapid.SliceOfN(rapid.Byte(), 0, 9).Draw(t, "data")
		}
		nodes = append(nodes, n)
	}
	return nodes
}

func edited(nodes []node, e rules.Edit, p rules.Path) (after []node) {
	is := func(n node) bool { return n.code == p[0].ID.Code() && n.vendor == p[0].ID.Vendor() }
	if !slices.ContainsFunc(nodes, is) && e.Action != rules.Remove {
		nodes, e.Action = append(slices.Clone(nodes), node{code: p[0].ID.Code(), vendor: p[0].ID.Vendor(), flags: p[0].Flags}), rules.Replace
	}
	for _, n := range nodes {
		switch {
		case !is(n):
		case len(p) > 1:
			n.members = edited(n.members, e, p[1:])
		case e.Action == rules.Remove:
			continue
		case e.Action == rules.Replace:
			n.data = e.Data
		}
		after = append(after, n)
	}
	return after
}

func avpsOf(nodes []node) (avps []*diam.AVP) {
	for _, n := range nodes {
		var data datatype.Type = datatype.OctetString(n.data)
		if n.code < 3 {
			data = &diam.GroupedAVP{AVP: avpsOf(n.members)}
		}
		avps = append(avps, diam.NewAVP(n.code, n.flags, n.vendor, data))
	}
	return avps
}

func encode(t *rapid.T, nodes []node) wire.Message {
	m := diam.NewMessage(306, diam.RequestFlag, wire.AppSh, 1, 2, nil)
	for _, a := range avpsOf(nodes) {
		m.AddAVP(a)
	}
	raw, err := m.Serialize()
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

func TestEditsGiveTheBytesThatGoDiameterWould(t *testing.T) {
	var editor rules.Editor
	rapid.Check(t, func(t *rapid.T) {
		nodes, rule := drawNodes(t, 0), &rules.Rule{}
		before := encode(t, nodes)
		for range rapid.IntRange(1, 6).Draw(t, "edits") {
			e := rules.Edit{Action: rules.Action(rapid.IntRange(0, 2).Draw(t, "action")), Data: rapid.SliceOfN(rapid.Byte(), 0, 9).Draw(t, "value")}
			for range rapid.IntRange(0, 3).Draw(t, "depth") {
				e.Path = append(e.Path, drawAttribute(t, 1, 2))
			}
			if e.Action != rules.Remove || e.Path == nil || rapid.Bool().Draw(t, "leaf") {
				e.Path = append(e.Path, drawAttribute(t, 3, 4))
			}
			nodes, rule.Edits = edited(nodes, e, e.Path), append(rule.Edits, e)
		}
		given := bytes.Clone(before)
		got := editor.Run(job(rules.NewSet([]*rules.Rule{rule}), rules.Request, given)).Edited
		if got == nil {
			got = given
		}
		if want := encode(t, nodes); !bytes.Equal(got, want) || !bytes.Equal(given, before) {
			t.Fatalf("from %x\n got %x\nwant %x", before, got, want)
		}
	})
}

func TestOddGroupsAreEditedOnlyIfTheyCanBeRead(t *testing.T) {
	s := compile(t, "rules: {name: x, set: {9000/9001: new}}")
	old, other, dirty := msg.Text(9001, "older"), msg.Text(9002, "a"), slices.Concat(msg.Text(9003, "a")[:9], []byte{1, 2, 3})
	for name, c := range map[string]struct{ given, want []byte }{
		"no padding at the end": {msg.Group(9000, other[:9]), msg.Group(9000, other, msg.Text(9001, "new"))},
		"padding of any bytes":  {msg.Group(9000, dirty, old[:13]), msg.Group(9000, dirty, msg.Text(9001, "new"))},
		"a wrong length":        {msg.Group(9000, old, other[:8]), msg.Group(9000, old, other[:8])},
		"not a group":           {msg.Text(9000, "text"), msg.Text(9000, "text")},
	} {
		m := msg.New(wire.AppSh, 306, dirty, c.given, msg.Group(9000), dirty)
		want := msg.With(m[:wire.HeaderLength], dirty, c.want, msg.Group(9000, msg.Text(9001, "new")), dirty)
		if got := new(rules.Editor).Run(job(s, rules.Request, m)).Edited; !bytes.Equal(got, want) {
			t.Errorf("%s:\n got %x\nwant %x", name, got, want)
		}
	}
}

func TestGrowthStopsAtTheLimit(t *testing.T) {
	s := compile(t, fmt.Sprintf("rules: {name: x, add: {9000/9001: %s}}", strings.Repeat("x", 100_000)))
	if o := new(rules.Editor).Run(job(s, rules.Request, msg.New(wire.AppSh, 306, bytes.Repeat(msg.Group(9000), 100_000)))); o.Overgrew == nil || o.Edited != nil {
		t.Errorf("%d bytes", len(o.Edited))
	}
}

func FuzzEditor(f *testing.F) {
	s := compile(f, `rules:
  - {name: a, if: {User-Identity/MSISDN: ["4*", false]}, unless: {9000/9000/9000: {bits: 1}}, remove: [Data-Reference, 9000/9000/1]}
  - {name: b, if: {Session-Id: [false, "*;?*"]}, set: {User-Identity/Public-Identity: x, 9000/9000/9001: abcde}, add: {User-Name: y}}`)
	f.Add([]byte(msg.UDR("as1", "sip:a@b", msg.Group(9000, msg.Group(9000, msg.Text(1, "z")[:9]))).AVPs()))
	untouched := func(m wire.Message) wire.Message {
		return msg.Without(m, 9000, wire.UserIdentity, wire.UserName, wire.DataReference)
	}
	var editor rules.Editor
	f.Fuzz(func(t *testing.T, body []byte) {
		m := msg.New(wire.AppSh, 306, body[:len(body)&^3])
		got := wire.Message(bytes.Clone(editor.Run(job(s, rules.Request, m)).Edited))
		if got == nil {
			return
		}
		if length, err := wire.Frame(got, wire.MaxLength); err != nil || length != len(got) || len(got.AVPs().Malformed())+len(m.AVPs().Malformed()) > 0 {
			t.Fatalf("%x became %x: %v", m, got, err)
		}
		if !bytes.Equal(untouched(got), untouched(m)) {
			t.Fatalf("other AVPs have changed from %x to %x", m, got)
		}
		if again := editor.Run(job(s, rules.Request, got)).Edited; again != nil {
			t.Fatalf("a second run has changed %x to %x", got, again)
		}
	})
}

// BenchmarkRules is the rules' own share of one transaction.
func BenchmarkRules(b *testing.B) {
	for name, text := range map[string]string{"unmatched": rulesets.Unmatched(), "edits": rulesets.ThreeEdits, "others": rulesets.ForOthers()} {
		b.Run(name, func(b *testing.B) {
			var editor rules.Editor
			j := job(compile(b, text), rules.Request, msg.UDR("as1.ims.test", "sip:+15550000001@ims.test"))
			b.ReportAllocs()
			for b.Loop() {
				for j.At = range rules.Answer + 1 {
					editor.Run(j)
				}
			}
		})
	}
}
