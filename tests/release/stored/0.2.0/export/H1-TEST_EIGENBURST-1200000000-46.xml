<?xml version='1.0' encoding='utf-8'?>
<!DOCTYPE LIGO_LW SYSTEM "http://ldas-sw.ligo.caltech.edu/doc/ligolwAPI/html/ligolw_dtd.txt">
<LIGO_LW>
	<Comment>
# range ["bounce",1200000002204101563,1200000002454101563,50.64,-1.602,0.262,[0.316,0.526,0.719,0.876,0.902,0.996,1.09,1.1,1.21,1.58]]
# range ["bounce",1200000002454101563,1200000039954101563,54.05,-1.602,0.262,[0.316,0.526,0.719,0.876,0.902,0.996,1.09,1.1,1.21,1.58]]
# range ["spectrogram",1200000003250000000,1200000005500000000,6.32,-1.602,0.274,[0.438,0.529,0.62,0.71,0.801,0.891,0.982,1.07,1.16,1.25]]
# range ["spectrogram",1200000005500000000,1200000040000000000,6.005,-1.602,0.274,[0.438,0.529,0.62,0.71,0.801,0.891,0.982,1.07,1.16,1.25]]
</Comment>
	<Table Name="process:table">
		<Column Name="process_id" Type="int_8s"/>
		<Column Name="program" Type="lstring"/>
		<Column Name="version" Type="lstring"/>
		<Column Name="ifos" Type="lstring"/>
		<Stream Name="process:table" Delimiter="," Type="Local">
			0,"eigenburst","0.2.0","H1"
		</Stream>
	</Table>
	<Table Name="sngl_burst:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="event_id" Type="int_8s"/>
		<Column Name="ifo" Type="lstring"/>
		<Column Name="search" Type="lstring"/>
		<Column Name="channel" Type="lstring"/>
		<Column Name="peak_time" Type="int_4s"/>
		<Column Name="peak_time_ns" Type="int_4s"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="start_time_ns" Type="int_4s"/>
		<Column Name="duration" Type="real_4"/>
		<Column Name="peak_frequency" Type="real_4"/>
		<Column Name="central_freq" Type="real_4"/>
		<Column Name="snr" Type="real_4"/>
		<Column Name="confidence" Type="real_4"/>
		<Column Name="chisq" Type="real_8"/>
		<Stream Name="sngl_burst:table" Delimiter="," Type="Local">
			0,1,"H1","eigenburst","TEST",1200000013,138671875,1200000013,138671875,0.000976563,180.3096,180.3096,4.2648525,1.6516467,0.2461450124650361,
			0,2,"H1","eigenburst","TEST",1200000014,500000000,1200000014,497070313,0.038085937,211.42553,211.42553,18.320172,67.775153,0.6131264010267946,
			0,3,"H1","eigenburst_spectrogram","TEST",1200000014,500000000,1200000014,500000000,0.296875,193.38539,193.38539,23.440088,26.270592,4.293299997479698e+18,
			0,4,"H1","eigenburst","TEST",1200000024,344726563,1200000024,344726563,0.000976562,136.5117,136.5117,4.7879026,1.8758436,0,
			0,6,"H1","eigenburst_spectrogram","TEST",1200000030,15625000,1200000030,15625000,0.296875,193.38539,193.38539,16.164007,22.014348,546339713.3632448,
			0,5,"H1","eigenburst","TEST",1200000030,26367188,1200000030,23437500,0.028320313,167.49051,167.49051,5.9844725,5.5223847,0.7261616917624549
		</Stream>
	</Table>
	<Table Name="segment_definer:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="segment_def_id" Type="int_8s"/>
		<Column Name="ifos" Type="lstring"/>
		<Column Name="name" Type="lstring"/>
		<Column Name="version" Type="int_4s"/>
		<Column Name="comment" Type="lstring"/>
		<Stream Name="segment_definer:table" Delimiter="," Type="Local">
			0,0,"H1","EIGENBURST_ANALYSED",1,"time that was searched",
			0,1,"H1","EIGENBURST_ANALYSED_BOUNCE",1,"bounce",
			0,2,"H1","EIGENBURST_ANALYSED_SPECTROGRAM",1,"spectrogram"
		</Stream>
	</Table>
	<Table Name="segment_summary:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="segment_sum_id" Type="int_8s"/>
		<Column Name="segment_definer:segment_def_id" Type="int_8s"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="start_time_ns" Type="int_4s"/>
		<Column Name="end_time" Type="int_4s"/>
		<Column Name="end_time_ns" Type="int_4s"/>
		<Stream Name="segment_summary:table" Delimiter="," Type="Local">
			0,0,0,1200000000,0,1200000046,0,
			0,1,1,1200000000,0,1200000046,0,
			0,2,2,1200000000,0,1200000046,0
		</Stream>
	</Table>
	<Table Name="segment:table">
		<Column Name="process:process_id" Type="int_8s"/>
		<Column Name="segment_id" Type="int_8s"/>
		<Column Name="segment_definer:segment_def_id" Type="int_8s"/>
		<Column Name="start_time" Type="int_4s"/>
		<Column Name="start_time_ns" Type="int_4s"/>
		<Column Name="end_time" Type="int_4s"/>
		<Column Name="end_time_ns" Type="int_4s"/>
		<Stream Name="segment:table" Delimiter="," Type="Local">
			0,0,0,1200000003,250000000,1200000038,750000000,
			0,1,1,1200000003,250000000,1200000038,750000000,
			0,2,2,1200000003,250000000,1200000038,750000000
		</Stream>
	</Table>
</LIGO_LW>
