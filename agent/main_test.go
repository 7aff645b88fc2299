package agent_test

import (
	"reflect"
	"testing"

	"go.uber.org/goleak"

	"dra/internal/dev/rig"
)

const (
	hss1, hss2, hss3 = rig.HSS1, rig.HSS2, rig.HSS3
	as1, as2         = rig.AS1, rig.AS2
	alice, bob       = rig.Alice, rig.Bob
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}
