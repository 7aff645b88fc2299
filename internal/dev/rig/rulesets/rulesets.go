// Package rulesets holds the rules whose cost is measured, as YAML. They are meant for UDRs from as*.
package rulesets

import (
	"fmt"
	"strings"
)

// ThreeEdits changes every request in three ways, one of them inside a group.
const ThreeEdits = `rules:
  - {name: set, if: {app: sh}, set: {Origin-Realm: other.test}}
  - {name: add, if: {User-Identity/Public-Identity: "sip:*"}, add: {User-Identity/MSISDN: "15550100"}}
  - {name: remove, at: forward, remove: [Auth-Session-State]}
`

// Unmatched are 20 rules that each have to test an AVP of every request, and match none.
func Unmatched() string {
	return repeat(20, `{User-Identity/Public-Identity: "sip:+4420%d*"}`, `{Destination-Realm: "*.mnc%03d.partner.test"}`,
		`{app: sh, command: UDR, Data-Reference: 1%02d}`, `{from: "as*", User-Name: "999%02d*"}`)
}

// ForOthers are 1,000 rules for other clients, next hops and applications.
func ForOthers() string {
	return repeat(1000, `{from: "mme%d.*", Session-Id: true}`, `{app: s6a, User-Name: "999%d*"}`, `{to: "edge%d.*", Session-Id: true}, at: forward`, `{to: "edge%d.*"}, at: answer`)
}

func repeat(count int, conditions ...string) string {
	var b strings.Builder
	b.WriteString("rules:\n")
	for i := range count {
		fmt.Fprintf(&b, "  - {name: r%d, refuse: 5003, if: "+conditions[i%len(conditions)]+"}\n", i, i)
	}
	return b.String()
}
