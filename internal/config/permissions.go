package config

import (
	"fmt"
	"math"
	"slices"

	"go.yaml.in/yaml/v3"

	"dra/internal/dataref"
)

// Permissions are one AS's row of the permissions list (TS 29.328 §6.2).
type Permissions struct {
	Pull, Update, Subscribe References
}

// References is a set of Sh Data-References, in order.
type References []uint32

// Has reports whether the set holds a Data-Reference.
func (r References) Has(reference uint32) bool { return slices.Contains(r, reference) }

func (d *decoder) permissions(to **Permissions) field {
	grants := func(granted *References, operation dataref.Operations) field {
		allowed := References(dataref.Allowing(operation))
		return func(key string, n *yaml.Node) {
			scalars(d, (*[]uint32)(granted), func(s string) (uint32, error) {
				if reference, err := between[uint32](0, math.MaxInt32)(s); err == nil && (allowed.Has(reference) || reference > dataref.Last) {
					return reference, nil
				}
				return 0, fmt.Errorf("TS 29.328 table 7.6.1 allows %s only for the Data-References %v, and we for any above %d", key, allowed, dataref.Last)
			})(key, n)
			slices.Sort(*granted)
			*granted = slices.Compact(*granted)
		}
	}
	return func(key string, n *yaml.Node) {
		p := new(Permissions)
		d.mapping(key, n, fields{
			"pull":      grants(&p.Pull, dataref.Pull),
			"update":    grants(&p.Update, dataref.Update),
			"subscribe": grants(&p.Subscribe, dataref.Subscribe),
		})
		*to = p
	}
}
