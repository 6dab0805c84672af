package usim

import (
	"bytes"
	"slices"
	"testing"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
)

func TestMCSConfigHasEveryObjectOfItsTable(t *testing.T) {
	cfg := config.Default()
	want := map[byte]string{
		0x80: "mcptt-UE-configuration", 0x81: "mcptt-user-profile", 0x82: "list-service", 0x83: "service-configuration-info",
		0x84: "UE-initial-configuration", 0x85: "mcdata-UE-configuration", 0x86: "mcdata-user-profile", 0x87: "mcdataServiceConfig",
		0x88: "mcvideo-UE-configuration", 0x89: "mcvideo-user-profile", 0x8a: "mcvideoServiceConfig",
	}
	seen := map[byte]bool{}
	for file := MCSConfig(cfg, &cfg.Users[0]); len(file) > 0; {
		if file[1] != 0x82 {
			t.Fatalf("object %x has no length of two octets", file[0])
		}
		end := 4 + int(file[2])<<8 + int(file[3])
		if seen[file[0]] = true; !bytes.Contains(file[4:end], []byte(want[file[0]])) {
			t.Errorf("object %x is no %s: %.300s", file[0], want[file[0]], file[4:end])
		}
		file = file[end:]
	}
	if len(seen) != len(want) {
		t.Errorf("the tags are %v", seen)
	}
}

func TestMCSConfigIsReadBack(t *testing.T) {
	cfg := config.Default()
	user := &cfg.Users[0]
	user.Deny = mcservice.Denied{mcservice.EmergencyAlert}
	file := MCSConfig(cfg, user)
	profiles, groups, err := ReadMCSConfig(file, mcservice.All())
	if err != nil || len(groups) < len(profiles) {
		t.Fatalf("%d groups, %v", len(groups), err)
	}
	for i, service := range mcservice.All() {
		if p := profiles[i]; p.Service != service || p.UserID != user.IDs.Of(service) || !slices.Equal(p.Denied, user.Deny) {
			t.Errorf("the profile of %v is %+v", service, p)
		}
	}
	for _, damaged := range [][]byte{nil, file[:len(file)-1], {0x81, 1, '<'}} {
		if _, _, err := ReadMCSConfig(damaged, mcservice.All()); err == nil {
			t.Errorf("a damaged file of %d octets is read", len(damaged))
		}
	}
}
