package config

import "time"

// MCData configures the media storage function. The sizes that clients are told are in [DataLimits].
type MCData struct {
	FileAvailability time.Duration `yaml:"file_availability" want:"10s..8760h"`
	StoreSize        int64         `yaml:"store_size" want:"1..1000000000000"`
	StoreFiles       int           `yaml:"store_files" want:"1..100000"`
}

// DataBehaviour is how a UE behaves in MCData.
type DataBehaviour struct {
	// Passive makes it wait for the server's MSRP connection when it is invited.
	Passive bool `yaml:"passive"`
	// ChunkSize is the most that one MSRP SEND carries. Zero is 16384.
	ChunkSize int `yaml:"chunk_size" want:"0..131072"`
	// DiscoverStorage is pc_MCData_MSFDiscoverySignalling.
	DiscoverStorage bool `yaml:"discover_storage"`
	// AskFirst leaves even a small file to the user to accept.
	AskFirst bool `yaml:"ask_first"`
}
