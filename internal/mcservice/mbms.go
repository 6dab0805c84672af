package mcservice

// MBMSUsageType is the MIME type of the body that announces an MBMS bearer, or
// says who listens to it.
func (s Service) MBMSUsageType() string { return s.mimeType("mbms-usage-info") }

// MBMSUsageNamespace is the XML namespace of that body.
func (s Service) MBMSUsageNamespace() string { return "urn:3gpp:ns:" + s.String() + "MbmsUsage:1.0" }

// SubchannelName is the RTCP APP name of MBMS subchannel control.
func (s Service) SubchannelName() string { return [...]string{"MCMC", "MCV3", "MCDM"}[s] }
