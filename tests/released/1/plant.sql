-- Simulated data, as this format stored it. Never edit or regenerate it.
PRAGMA auto_vacuum = 2;
PRAGMA journal_mode = wal;
PRAGMA application_id = 1314407243;
PRAGMA user_version = 0;
BEGIN TRANSACTION;
CREATE TABLE "_sqlite_migrations" (
   "id" INTEGER PRIMARY KEY,
   "migration_set" TEXT,
   "name" TEXT,
   "applied_at" TEXT
);
INSERT INTO "_sqlite_migrations" VALUES(1,'nextcheck','001_readings','2026-12-18 20:23:09.712428+00:00');
INSERT INTO "_sqlite_migrations" VALUES(2,'nextcheck','002_assessments','2026-12-18 20:23:09.715215+00:00');
INSERT INTO "_sqlite_migrations" VALUES(3,'nextcheck','003_alerts','2026-12-18 20:23:09.717740+00:00');
INSERT INTO "_sqlite_migrations" VALUES(4,'nextcheck','004_accounts','2026-12-18 20:23:09.718982+00:00');
INSERT INTO "_sqlite_migrations" VALUES(5,'nextcheck','005_availability','2026-12-18 20:23:09.720161+00:00');
INSERT INTO "_sqlite_migrations" VALUES(6,'nextcheck','006_upkeep','2026-12-18 20:23:09.721462+00:00');
CREATE TABLE accounts (
    name TEXT PRIMARY KEY,
    role TEXT NOT NULL,
    is_token INTEGER NOT NULL,
    hash TEXT NOT NULL UNIQUE,
    made_us INTEGER NOT NULL
);
INSERT INTO "accounts" VALUES('planner','viewer',0,'$argon2id$v=19$m=65536,t=3,p=4$3Wfd52VwFYJJzp5eNYQjIQ$q1Zby1L+/LhIOedK/X0hbSMNrjBPXAEtlhC/liVkspc',1736283600000000);
CREATE TABLE alert_events (
    id INTEGER PRIMARY KEY,
    alert_id INTEGER NOT NULL REFERENCES alerts,
    at_us INTEGER NOT NULL,
    event TEXT NOT NULL,
    condition TEXT NOT NULL,
    severity TEXT NOT NULL,
    author TEXT NOT NULL,
    note TEXT NOT NULL
);
INSERT INTO "alert_events" VALUES(1,1,1736229600000000,'raised','overdue','high','','bearing on fan: its inspection is overdue. Firm date: 2025-01-06 21:25 UTC. Inspect it at the first chance, and record that. The date stands as trend set it, firm since 2025-01-06 17:00 UTC. Trend governs: the accepted risk of 5 % is reached after 15 min of running. Trend: gw1/vibration is 7 and rising since an onset 20 h ago, now by 0.25 an hour, toward its limit of 7.1.');
INSERT INTO "alert_events" VALUES(2,1,1736229600000000,'worsened','failure','critical','','bearing on fan: it has failed. It failed on 2025-01-07 06:00 UTC. Record its repair or replacement to start a new life. Repair or replace it, and record that.');
INSERT INTO "alert_events" VALUES(3,1,1736229600000000,'cleared','failure','critical','','The element has begun a new life.');
INSERT INTO "alert_events" VALUES(4,2,1736240400000000,'raised','firm','medium','','bearing on fan: an inspection is due. Firm date: 2025-01-07 12:46 UTC. Arrange it by then, and record it. The date stands as trend set it, firm since 2025-01-07 07:00 UTC. Trend governs: the accepted risk of 5 % is reached after 11 h of running. Trend: gw1/vibration is 2, against its limit of 7.1, judged by one past unit of its kind.');
INSERT INTO "alert_events" VALUES(5,2,1736283600000000,'worsened','overdue','high','','bearing on fan: its inspection is overdue. Firm date: 2025-01-07 12:46 UTC. Inspect it at the first chance, and record that. Nothing has come from gw1/vibration since 2025-01-07 09:00 UTC. The date stands as trend set it, firm since 2025-01-07 07:00 UTC. Trend governs: the accepted risk of 5 % is reached after 11 h of running. Trend: gw1/vibration is 2, against its limit of 7.1, judged by one past unit of its kind.');
CREATE TABLE alert_marks (
    name TEXT PRIMARY KEY,
    time_us INTEGER NOT NULL
);
CREATE TABLE alerts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    subject TEXT NOT NULL, -- what it is about, and the end of its MQTT topic
    condition TEXT NOT NULL,
    conditions TEXT NOT NULL, -- a JSON list of all that hold, the worst first
    severity TEXT NOT NULL,
    element TEXT,
    gateway TEXT,
    assets TEXT NOT NULL, -- a JSON list
    place TEXT NOT NULL,
    what TEXT NOT NULL,
    why TEXT NOT NULL,
    advice TEXT NOT NULL,
    due_us INTEGER,
    message TEXT NOT NULL,
    raised_us INTEGER NOT NULL,
    told_us INTEGER NOT NULL, -- when it last asked to be acknowledged
    told_due_us INTEGER,
    life_began_us INTEGER NOT NULL,
    last_record TEXT NOT NULL, -- the element's latest record when it was raised, or last got worse
    repeats INTEGER NOT NULL, -- how often the condition had come in the day before
    acknowledged_us INTEGER,
    acknowledged_by TEXT,
    shelved_until_us INTEGER,
    escalated_us INTEGER,
    cleared_us INTEGER,
    standing INTEGER NOT NULL -- open, or cleared by hand while its cause lasts
);
INSERT INTO "alerts" VALUES(1,'element/bearing/health','failure','["failure"]','critical','bearing',NULL,'["fan"]','bearing on fan','it has failed','It failed on 2025-01-07 06:00 UTC. Record its repair or replacement to start a new life.','Repair or replace it, and record that.',1736229600000000,'bearing on fan: it has failed. It failed on 2025-01-07 06:00 UTC. Record its repair or replacement to start a new life. Repair or replace it, and record that.',1736229600000000,1736229600000000,1736229600000000,1736121600000000,'failure 1 1736229600000000',0,NULL,NULL,NULL,NULL,1736229600000000,0);
INSERT INTO "alerts" VALUES(2,'element/bearing/health','overdue','["overdue", "firm"]','high','bearing',NULL,'["fan"]','bearing on fan','its inspection is overdue','Nothing has come from gw1/vibration since 2025-01-07 09:00 UTC. The date stands as trend set it, firm since 2025-01-07 07:00 UTC. Trend governs: the accepted risk of 5 % is reached after 11 h of running. Trend: gw1/vibration is 2, against its limit of 7.1, judged by one past unit of its kind.','Inspect it at the first chance, and record that.',1736253997933346,'bearing on fan: its inspection is overdue. Firm date: 2025-01-07 12:46 UTC. Inspect it at the first chance, and record that. Nothing has come from gw1/vibration since 2025-01-07 09:00 UTC. The date stands as trend set it, firm since 2025-01-07 07:00 UTC. Trend governs: the accepted risk of 5 % is reached after 11 h of running. Trend: gw1/vibration is 2, against its limit of 7.1, judged by one past unit of its kind.',1736240400000000,1736283600000000,1736253997933346,1736229600000000,'replacement 2 1736229600000000',1,NULL,NULL,NULL,NULL,NULL,1);
CREATE TABLE assessments (
    element TEXT PRIMARY KEY REFERENCES elements,
    state TEXT NOT NULL,
    due_us INTEGER NOT NULL,
    firm INTEGER NOT NULL,
    safety_index REAL,
    remaining_guaranteed_h REAL,
    process TEXT NOT NULL,
    reason TEXT NOT NULL,
    assessed_us INTEGER NOT NULL,
    clock_us INTEGER NOT NULL, -- the element's time when the row was written
    details TEXT NOT NULL
);
INSERT INTO "assessments" VALUES('bearing','inspect',1736253997933346,1,6.58901811917623425607e-01,1.06780147156277180895e+01,'trend','Nothing has come from gw1/vibration since 2025-01-07 09:00 UTC. The date stands as trend set it, firm since 2025-01-07 07:00 UTC. Trend governs: the accepted risk of 5 % is reached after 11 h of running. Trend: gw1/vibration is 2, against its limit of 7.1, judged by one past unit of its kind.',1736254800000000,1736283600000000,'{"age_h": 3.0, "duty": 1.0, "running": true, "processes": {"trend": {"evidence": "gw1/vibration is 2, against its limit of 7.1, judged by one past unit of its kind", "share": 1.0, "figures": {"level": 2.0, "limit": 7.1, "channel": "gw1/vibration", "model": "kind", "past_units": 1}}}, "findings": [], "silent": ["gw1/vibration"], "overdue": true, "life_began_us": 1736229600000000}');
CREATE TABLE asset_indices (
    asset TEXT PRIMARY KEY,
    safety_index REAL,
    weakest_link TEXT NOT NULL
);
INSERT INTO "asset_indices" VALUES('fan',6.58901811917623425607e-01,'bearing');
CREATE TABLE availabilities (
    asset TEXT PRIMARY KEY,
    since_us INTEGER NOT NULL,
    until_us INTEGER NOT NULL,
    down INTEGER NOT NULL,
    failures INTEGER NOT NULL,
    downtime_h REAL NOT NULL,
    mean_time_between_failures_h REAL,
    mean_downtime_h REAL,
    availability REAL,
    task_h REAL NOT NULL,
    readiness REAL,
    critical_level REAL NOT NULL,
    availability_early_us INTEGER,
    availability_expected_us INTEGER,
    availability_late_us INTEGER,
    readiness_early_us INTEGER,
    readiness_expected_us INTEGER,
    readiness_late_us INTEGER,
    stretches TEXT NOT NULL
);
INSERT INTO "availabilities" VALUES('fan',1736121600000000,1736229600000000,0,1,0.0,30.0,0.0,1.0,24.0,4.49328964117221563157e-01,0.1,NULL,NULL,NULL,NULL,NULL,NULL,'[{"since_us": 1736121600000000, "until_us": 1736229600000000, "failures": 1, "availability": 1.0, "readiness": 0.44932896411722156}]');
CREATE TABLE channels (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    unit TEXT,
    last_us INTEGER,
    last_value REAL
);
INSERT INTO "channels" VALUES(1,'gw1/vibration',NULL,1736240400000000,2.0);
CREATE TABLE checkpoints (
    id INTEGER PRIMARY KEY,
    element TEXT NOT NULL REFERENCES elements,
    number INTEGER NOT NULL,
    position_us INTEGER NOT NULL,
    triggers TEXT NOT NULL,
    state BLOB NOT NULL
);
INSERT INTO "checkpoints" VALUES(16,'bearing',16,1736182800000000,'{"next_us": 1736186400000000, "wires": {"gw1/vibration": [-Infinity, 4.025]}}',X'78018D56DB6EE23010FD952AAFAD280997C04A7D0894B22DBD40775BED1621641203268913EC04DA22FE7DC7B9D954614B5EE29CB99FB166B2D3667881E834E6DA8F33DDAC3575436F56B3E7E24CF3C81C8364A7052166282274917C45C4C78A4DCB6829366891C9C0590E57AAE08CC594A61E22166300F89644F6123BA92B1A7B1E80C18C63B6C10E049A238F0B3D304C555ACDFA81471B79983A88954B19B6318DA647AD33F97F9CEC21B88D1C4C6D2C08DA698BAD7EB9213341454013C4433C3A4A4588628E792A1E8F6B0AB309D766A34026176725F2764160A95CE17D32D98B6409E521B6A39CD2928E4A0DD1A725D4504D9A13D3D0439482A5C4E68878B9ABAC3B210B800B282A293E6240FF9753C0C882086E52BF1143B67B8CBC0879DE4762CF3116367A4B30BE44749144D0CDB4FB4202270F459847F051AB9842B2240B916CAD62348434D8C287915433431C7B848ABB0B805E6F2B8FB0247E18704E661E16D703B4C4FD54C00DF262619CD6E0B0200C8108A9CAA3D876419EDF501EFB3E628427D7566F8A6CC4BD3880B334E78481244440A233851E80979CDBE3589E4FA6697B18B10373D1FC19E48423C1B566953CA3124C42D7DBE1FBAFF8F9FCA6796375246C5D7F8C9E3F597DF57730DCE670C71ABC7E0CB79B97C0EAE518BC6F6F7A3F9F36E471115CE6685791ABF19FDC07BB797E6B0C56AD5C7534EA9C18BFF37C72FCFEE9F1ED93E3774FAFFFD6CDCBB3AC6FEA774F8FFF26EB57FC5BFD7EF06857CDDFEB5EC1FF40D6DF53E3BFB1E1DA365F5EFDCF82FFB58CFF2693B63AA3F5F59FC7A76A7359F4BFFB5EC457FB5B16FF5EE6373812FF4A83AB9B8E62F5E6DEF5AC17E6CE9778393A604E492D3FFAA3AE67AF5AF7FAC0BACBB1F2777759E01DC94C81A987815BC4EFAB99AB3AD999CBF8D27F899E65751B05DC95CC14987A7890F53F7C13FF5DC697FE555F967595B00C4B3C5BC063D827DA2A7660528B8D2EF6F13E592076401D22969B1823E389182B0E9EC34A81CF9D360F629A0CAD644964C3A8906B5AEA8347089C64BF0A34F66798817532159D58FD6F68B7CC7AA3D1D6CDBA98C9D96A01552DDD2B80C1B0F4A79CC0FE3DBA6361EABA628E2629197AA56EB46B35BD5AAFB66BD5966980932D4AFF32BEFA517E75F6FB7F5A37965C');
INSERT INTO "checkpoints" VALUES(24,'bearing',24,1736211600000000,'{"next_us": 1736215200000000, "wires": {"gw1/vibration": [-Infinity, 6.015]}}',X'78018D56DB72DA3010FD958C5F9BA1B631063AD307734B33B449A0254D93C964842D40C1C88E64432EC3BF77655B9692D809BC48DEDBD19E15DA7D31E67889E85DCA8D6F4756BBE95AB6E59AC5EFF8C808C90283E6C58862CC5042E832FB4AC8062B1FDB7AE5839685AE2B039966C384602CA5348F90B0148380EF48E2AF709087A2691882309A73CCB63800A0050AB9B003C7DCA4E33A326616D14721A60162D55A867D4C93BB5AEF42FF41903D80FB28C0D4C782A01763B9B3BE6EC95C5011D14C12229ED45211A394639EAB6F6E9A1AB3826BDB74CA746E8F8F2AF41D99AD59A9D778BFBDDD8BC312CA63EC2792D28A8A2A0B51A715E4901727A5718828054F255B2012CA504575621601179054967CC280FE37BB88912511DCE4711386FC751D79090AC3A7CC9F632C7C6C5730BE42749921D8ADBCFAA0B16017A204F3043E5A8DB6305C91A5386CAB61B78536DA8908D9C598238E4342C5DD0581E574B59FB0259B38E29CCC432CAE075889FBA909B7284C85739E43C0A238062294294F527F0D7A794379BAD9204678766D6D479C46DC8B57E2E2980BC24013232031B8831A4014C96DBD4C9EA7B0F4438CD82B7751FC399C0927826BC3ABF84D2A644A34D85D3CFE4EA75F46EEC8EB29B137789A4C9F9973FF6F7CB193E29E37BE7CBAD86D6791379432584F47C31FE75B72B68CBE4A695FD3EBF8E7EB5FBEFBE5D41EDF77A4E964D23B10BF373D18FFE4707CFF60FCFEE1F99FAE657A9EF749FEEBC3F1AF55FE5A7CEFE4243AF3CDF69F8761C9FF58E53FD4F1AFD9C583DF9E5D6E9E4BFE1F14FEB53AB4D79B3C0CAECECE4D7755D6BFFF58E2EBF5ADC2FFA9CE37FE047FA7F01F3FC61F8C4AFC818AEF55E1FF52FAC927F8CF138F5D454DAFDB5F8D3EC19F7AA371EB877315CD862ABEE78DFAEFF83F9B95A1FEE8F8AB9FEFF8B715FEB474F2AAF81F0425FE48C57F856FC07390B737FD35A863438393DB1A36A45A5B07356C6826725BC786D46B6B0D1B9A85DCD6B121F5DA7AAEFE0D7FF56A682672DB52D508A4ECCDFAFDBB601906A362A8B9811E6DDCA701743F31258919679F35653FA201110383789A6F6EC5531DE005B469F87C3116514AB3469035DEE2812FF58691C7E0098220C5F845D3CD1C33F0CE3A4D906AB398D5EDB49D56AB6BB51DD1E78A760DA646DEAB41060D6873C709CC346A6EB13A76396B800974B2B5E84DD991EC4EA3D9B56CC76D3966DBED749A22F00EE593DBDB38DAF8B8DFFF072F26F5A0');
INSERT INTO "checkpoints" VALUES(28,'bearing',28,1736226000000000,'{"next_us": 1736229600000000, "wires": {"gw1/vibration": [-Infinity, 7.0249999999999995]}}',X'78018D56DB729B3010FD950CAFCDA4806D2E9DE903BE9066DCFAD63A4D93C96464906DC55810042697F1BF77C545220DAECD4BA45DED39DAB38A77DF94055E21FA9032E5CB9966B60C4DD70CB5FCCECF94802C3178DE9430C2314A085DE5BB846CB18CD17511A2420C5A553EB5DDAEB02EB8274E292D209238C560601949BC35F60B2C9A060118C305C3F10EFBC0B44401E3E720B0386219EF113D1460EAA3B8D91B630FD3E4E16074E9FF0FC81EC83DE463EA61AED09BB2CAB4CF3BB2E05A8434B704882507B58850CA302BDC77772DA1D3792EB6AE595625D0FDF9D947BFAE8B749BFD0250BDBFDFF3CB12CA22EC2595A40D25952778A1D690839A1727A55180288548695B221254506575A238042D20A93CF92406F9FF5985315911AE4D819BC4C8DB1C122F4141F092C7338C794C8BBF136F8DE82A67D0EDA2FAE0D16015A004B30436C68569C27E4D56FCB2C685DEE1DE30838D9E67B3400C0784F2C70B06AD6DD73E1E49B651C8185904983F0F38C5796BC61D0A521E5CE4E0C761148110F2284B526F03FEEA85B274BB453161F9B3D52D7E1BFE2EDE99CB6B2E490C9E088188FE03D400502A6D0FDBAAFB9427BD00A3F85D382FFE02EE8413AEB5E2347CD3069B34F5B3C9F3CF74F6C9355CA72BCD4EFF653A7B8DDB8F7F8693AC32779DE1F5CB24DBCD436750D9E0EF953BF836DE91D12AFC5C597B357F9D7FBCF9E1199FAEF4E1A3551D9D4EBB27F2776727F35F9ECEEF9DCCDF3B3DFFAB4D959EE31CC97F733AFFADCCBF86EF5C5E86234F357F3D0D84FE4399FFA0CE7F1B4F9E3C737EBD7D15FA3F49FE5B7969A73B7DEADF8CC6AAB116F5EF3D0BFE7A7D9BF8BFCBFB0D8FF06792FFF9FFFC7D57F0F725BED3C4FF43FAA747F85FA74E7C13B61CBBB7768FF0CF1C77D8F9D6BE09E70389EF386EEF83FEA3B980FA55E75F7FFFA0BF2EF96722C869D2BFEF0B7E57E237F28F65FD7F1FE1EF487EFF087F24F8EBFF5F4DF98F5501757B80FFAB023F5D452BAEFF728D36CE503346D9641ACEEB91024F2E5AE2E574AFA5B569D55F0BAB5BAF9CB0CAC5782EF86F8EF01B925FE24BA4DAAA9F88CD65BD72C22A179381E04747F86DC92FF125125F7DCD558629AE1CC0EE609E501E531F3A351FE9F83CB6CF07082FA43EE1C30D6F2377F7BCADF8780923056CDF946598D2BC69E54342D98C845F510A0C9620002967459A6E173886E8BC2BFA69351CF261D3B6CC76A7636B669BF7E472B480A34A3157800D9AE5F6811198BFE48CA559BA189BE00874DD0DEFA3F99574FBC2322CD3B44CCB56ED8E9E8F09192AA6CC7F716AB3EE7EFF17707426E1');
INSERT INTO "checkpoints" VALUES(30,'bearing',30,1736233200000000,'{"next_us": 1736233650000000, "wires": {"gw1/vibration": [-Infinity, 2.255]}}',X'78017D54DB8EDA3010FD95959FD136C49440A53EACD41FE83342C84926C18BE344BE802AC4BF77C6764858C1FAC9733B1E9F39F69595D00A7DF096FD7A5B167C9DE7DB7596D6E28D29D90046AEAC1FC00827751B2C273B98D5709ECF6A449B62FC8EF49E2196F15A4700673CA0C35EA4AB8E504724ED9542675F5A3067A8F19C46284B7958185336EBD5784E40AC84025D0BF33C6AA002ED0E2FAB53FC1B901B1E5E891A7405C4CF95B597E58FB32C89895E078F12D6BD646210DE828DE1DD6EA26391A8BEF393ED176F4FE2D3289EC667B4EFF7376A566A3B40E5464A9F0C74CAA0311DF10E59A0D2EB4109ADB1927C3C3A1B21D58895C633981EC9C05B85DB3B83FC7FD9F546B692C88918CE88EAF48A3D2794FA17EA2D00D52C89F1A3D06D3820A926F99570601D1A79E8F8285B6A35F5A5FACB6494C282929A949BC2B21B7A6B65A980F4807E829E39CF42794A8F3DD7A61F06BCF8946A9DAF4E181F25697DD709236DD02961051D3C78D3C98D34A890412067F501399F7AFAC637B693302A05C23C94D3B04B6C091C51CB189A51CE647DA4B5F9B319B71F7FEFBB87CD6FAAC4B79D1EE60EA945A9B14F5FE30CE9AD870BDF82B8AA5ED792844F47EEF6D4420D0DCA0DCD2B6B7AAFC305838052E3F7386311C33A8120E917D1BE2BC1603527066B3FFF527EF2EDB6D872CE576B8C25D5612A8B92431F12DB1DACC4B7F9F2FDE1804EC4796869FD5E14459EF1222B72BED9662BC4B888F8017D85997D82B7DB7F66888036');
INSERT INTO "checkpoints" VALUES(31,'bearing',31,1736236800000000,'{"next_us": 1736237700000000, "wires": {"gw1/vibration": [-Infinity, 2.355]}}',X'78017D544B8FDA3010FE2B28E71525310D49A53D50F5BA873D23849C64125C1C27F203D422FE7B671C0702854D2E9EF7F89BCF738E0A68B8DA3913FD98C52B9626499E2EC2F7368BA4A8012DE7A8EB41732B54E3252B5A98C4B0349BC4F026D856C9A89D2F3097764A0D09AC76800A7312B6DC433564524E4A547685017D840AEBD45C1AF2C3C0C1254B9777194B2E41555C3FB76A2841D9DDCBE860FF22C9058B97BC025502E1738E9A53FCED280A42A2535E23B9B12F91E8B9336006F366C326C03E42BD7D9BFD6F67EC0AE073FB0DF6EDF642CD0A657A28ED08E963953B0F1AD31EEFB0F0C371AA975C298C241D1B94351772CC15C6D3EB0EC1C05BF9DB5B8DF83F9C3A2D1A41E00C39ACE6E5E1157A964BF9C7C71B008A4908F13D578D2F10A384E3433D9D24B7602C39CD49DC8B865A0D7DC9EE74130A6E400A45CC0D66D1F69D31A290407C403D1172A23C72E9C87DE8B9D25DDFE3C56FAEC6BAF280F69192C6B52DD7C2789E522ECF833B6DA85C0B8D0CE9396256ED10F35B4F5FE8C676428E5202D777E134EC025B024BD046118A039D495A872FFB958DC7F5E7F5F4FCF0F9C13EFED2BFFEF9DC61FDFE4E55700F8447BC498838380BE466F4DB5538745A0E1EA18B6763D9A94AD04BA11E375BEAB9821AF989E239AA3BA73C229E71E1A6577B140D398CE59824AC1DE5DA023446332240E5A63BE83BCBF355CE185BA6680B3445D768E028EA7012EDCE087CCCD3077B7B63E882133DD0907C4B713C8F7396B32C5D24CB3C6171861E273EACACC73C93B579B9FC03A3598D66');
INSERT INTO "checkpoints" VALUES(32,'bearing',32,1736240400000000,'{"next_us": 1736241750000000, "wires": {"gw1/vibration": [-Infinity, 2.355]}}',X'78017D544B8F9B3010FE2B91CFAB147016C8DE52B5C73DEC398A220386B83106F991A88DF2DF3B6303615764E1326F8FBFF93C3752F086A9A333E46D1567344D926D1A0DDFCB8A485173F0DC48D773CDAC508DD7AC68F92C67136D6639AC197D513E9AD71114D34EA950C16AC7C160AEC296275E8552CA4909C6AE305C5F780507D54C1A8C83C41092A7D341BE62C9245715D3CB5ECD4BAEECF169F6E0FFA6C81D0E2F59C555C911A01B69AEF18F8B28108A4E798B64C63E85A267CE7013DCFB3D9D21EBB1A63419013ABCAC16FCE904E0A27F86FBE170C76685323D2FED08E9C2441F1138A713DC21F2503AD54BA61464A28D0663CD841C6B0DE3E9750760C0ADFCEDAD06FCBF489D168D4070420DAB59797E869E6552FEF5F98673CCA188F889A9C61F9084E1833D064932CB8D0525F11D9F4483AD0E7DC9EEFA500A66B8140AA93BB845DB77C6884272E403D8919033E3854987E1A1E74A777D0F177F841AEBCA33F8474A1AD7B64C0BE3798AB53C0F3E5987936BA181213D03CCAA2360FEE8E91BDBD8CE50A3949CE94FE938EC025AE216A12504D44067D476C397FFCA4771F73149CBC2C73B7DFF87FFEEE772C0643D4DD2EEF7439C4BD80D2C8CE1B1EFFDB892358C10242032F9E32A6008AE120FE7DD53B7EC5425F059E185F607BC60C56B2033A83752774E79F83C3D0758263F21A186B10C8A0C4B4AB9B6E01AB229D2A872E356C22DF74AB7DB6C4B29DDA4E01B380DA124101A6C30B6F66804BCFCD9EB9E3D580881F19F71A2BEA598AED32C8FE24D16BFA64996C539445C59D86F5FEBCC96ECFDFE1F053598B8');
CREATE TABLE chunks (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    channel_id INTEGER NOT NULL REFERENCES channels,
    first_us INTEGER NOT NULL,
    last_us INTEGER NOT NULL,
    n INTEGER NOT NULL,
    data BLOB NOT NULL
);
INSERT INTO "chunks" VALUES(1,1,1736121600000000,1736229600000000,31,X'01027801DDC1311580401043C1BD6C8B0FBA545F0406F0C343010A7080438A7390868E99CA8E2D3AD7E87EA277447B454B7D71492DB5D4C26030180C068FFAA909ED3E28F2');
INSERT INTO "chunks" VALUES(2,1,1736233200000000,1736240400000000,3,X'01017801636060B0F0F07051579FB676AD0123631803030F0308683031326003009B0F040A');
CREATE TABLE conclusions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    element TEXT NOT NULL REFERENCES elements,
    state TEXT NOT NULL,
    due_us INTEGER NOT NULL,
    firm INTEGER NOT NULL,
    safety_index REAL,
    remaining_guaranteed_h REAL,
    process TEXT NOT NULL,
    reason TEXT NOT NULL,
    assessed_us INTEGER NOT NULL,
    by_clock INTEGER NOT NULL -- time alone brought it about, so a replay of the readings does not
);
INSERT INTO "conclusions" VALUES(1,'bearing','learning',1751673600000000,0,NULL,NULL,'max_interval','Nothing supports a guarantee yet, so max_interval governs: 180 days after the start of its life. Trend: gw1/vibration is 2, against its limit of 7.1, and its record is still short.',1736121600000000,0);
INSERT INTO "conclusions" VALUES(2,'bearing','inspect',1736198745591747,1,1.00559692511573692264e-01,4.42933104093087237629e+00,'trend','Trend governs: the accepted risk of 5 % is reached after 4.4 h of running. Trend: gw1/vibration is 3.78 and rising since an onset 7.3 h ago, now by 0.28 an hour, toward its limit of 7.1.',1736182800000000,0);
INSERT INTO "conclusions" VALUES(5,'bearing','learning',1751781600000000,0,NULL,NULL,'max_interval','Nothing supports a guarantee yet, so max_interval governs: 180 days after the start of its life. Trend: gw1/vibration has given no value to go by yet.',1736229600000000,0);
INSERT INTO "conclusions" VALUES(6,'bearing','inspect',1736253997933346,1,8.31050539734784154966e-01,5.77720370723890397357e+00,'trend','Trend governs: the accepted risk of 5 % is reached after 5.8 h of running. Trend: gw1/vibration is 2, against its limit of 7.1, judged by one past unit of its kind.',1736233200000000,0);
INSERT INTO "conclusions" VALUES(7,'bearing','inspect',1736253997933346,1,6.58901811917623425607e-01,1.06780147156277180895e+01,'trend','The date stands as trend set it, firm since 2025-01-07 07:00 UTC. Trend governs: the accepted risk of 5 % is reached after 11 h of running. Trend: gw1/vibration is 2, against its limit of 7.1, judged by one past unit of its kind.',1736240400000000,0);
CREATE TABLE diagnoses (
    channel TEXT PRIMARY KEY,
    source TEXT NOT NULL,
    time_us INTEGER NOT NULL,
    fault TEXT NOT NULL,
    evidence TEXT NOT NULL
);
CREATE TABLE dropped_conclusions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    conclusion_id INTEGER NOT NULL
);
INSERT INTO "dropped_conclusions" VALUES(1,3);
INSERT INTO "dropped_conclusions" VALUES(2,4);
CREATE TABLE early_batches (
    gateway TEXT NOT NULL,
    outbox TEXT NOT NULL,
    sequence INTEGER NOT NULL,
    digest INTEGER NOT NULL,
    PRIMARY KEY (gateway, outbox, sequence)
) WITHOUT ROWID;
CREATE TABLE elements (
    id TEXT PRIMARY KEY,
    asset TEXT NOT NULL,
    kind TEXT,
    description TEXT NOT NULL,
    significance REAL NOT NULL,
    active INTEGER NOT NULL,
    added_us INTEGER NOT NULL,
    fingerprint TEXT NOT NULL -- of the settings that its checkpoints were made under
);
INSERT INTO "elements" VALUES('bearing','fan','fan-bearing','',1.0,1,1736121600000000,'99f6e4c6010fb1e1f071ffc6');
CREATE TABLE gateways (
    name TEXT PRIMARY KEY,
    online INTEGER NOT NULL,
    contact_us INTEGER,
    status TEXT NOT NULL DEFAULT '{}'
);
INSERT INTO "gateways" VALUES('gw1',1,1736240400000000,'{}');
CREATE TABLE inbox (
    id INTEGER PRIMARY KEY,
    gateway TEXT NOT NULL,
    latest_us INTEGER NOT NULL, -- readings after this were refused as lying in the future
    payload BLOB NOT NULL
);
INSERT INTO "inbox" VALUES(1,'gw1',1736284500000000,X'7B2276223A20312C20226672616D6573223A205B7B2274696D65735F7573223A205B313733363234343030303030303030302C20313733363234373630303030303030305D2C202276616C756573223A207B22766962726174696F6E223A205B322E312C20322E325D7D7D5D2C20227265706F727473223A205B5D7D');
CREATE TABLE lives (
    id INTEGER PRIMARY KEY,
    kind TEXT,
    unit TEXT NOT NULL,
    record_id INTEGER UNIQUE REFERENCES records,
    ended_us INTEGER,
    age_h REAL NOT NULL,
    failed INTEGER NOT NULL,
    lessons TEXT NOT NULL
);
INSERT INTO "lives" VALUES(1,'fan-bearing','bearing',1,1736229600000000,30.0,1,'{"trend": {"version": 1, "origin": 0.0, "limits": [null, 7.1], "passed_age": null, "paths": [{"first": 2.0, "points": "AAAAAAAAgD8AAABAAABAQAAAgEAAAKBAAADAQAAA4EAAAABBAAAQQQAAIEEAADBBAABAQQAAUEEAAGBBAABwQQAAgEEAAIhBAACQQQAAmEEAAKBBAACoQQAAsEEAALhBAADAQQAAyEEAANBBAADYQQAA4EEAAOhBAADwQQAAAAAK1yM8CtejPAAAAAAK1yM8CtejPAAAAAAK1yM8CtejPAAAAAAK1yM8cT2KPgAAAD9cj0I/XI+CPwAAoD+uR8E/XI/iPwAAAEDXoxBArkchQAAAMEDXo0BArkdRQAAAYEDXo3BA16OAQAAAiEDsUZBA16OYQAAAoEAAAIA/AACAPwAAgD8AAIA/AACAPwAAgD8AAIA/AACAPwAAgD8AAIA/AACAPwAAgD8AAIA/AACAPwAAgD8AAIA/AACAPwAAgD8AAIA/AACAPwAAgD8AAIA/AACAPwAAgD8AAIA/AACAPwAAgD8AAIA/AACAPwAAgD8AAIA/"}]}}');
CREATE TABLE load_channels (name TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE missed_batches (
    gateway TEXT NOT NULL,
    outbox TEXT NOT NULL,
    first INTEGER NOT NULL,
    last INTEGER NOT NULL,
    PRIMARY KEY (gateway, outbox, first)
) WITHOUT ROWID;
CREATE TABLE notices (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    route TEXT NOT NULL,
    alert_id INTEGER REFERENCES alerts,
    event TEXT NOT NULL,
    severity TEXT NOT NULL,
    title TEXT NOT NULL,
    body TEXT NOT NULL,
    queued_us INTEGER NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    tried_us INTEGER,
    sent_us INTEGER,
    problem TEXT
);
CREATE TABLE openings (
    id INTEGER PRIMARY KEY,
    token TEXT NOT NULL UNIQUE DEFAULT (lower(hex(randomblob(16)))),
    chunk_id INTEGER NOT NULL,
    conclusion_id INTEGER NOT NULL,
    drop_id INTEGER NOT NULL
);
INSERT INTO "openings" VALUES(1,'4cf981e8323590c70ad78823f28d4c8f',0,0,0);
CREATE TABLE record_versions (
    id INTEGER PRIMARY KEY,
    record_id INTEGER NOT NULL REFERENCES records,
    changed_us INTEGER NOT NULL,
    changed_by TEXT NOT NULL,
    action TEXT NOT NULL,
    why TEXT NOT NULL,
    content TEXT NOT NULL
);
INSERT INTO "record_versions" VALUES(1,1,1736229600000000,'','recorded','','{"id":1,"element":"bearing","kind":"failure","at_us":1736229600000000,"author":"","note":"Seized","withdrawn":false}');
INSERT INTO "record_versions" VALUES(2,2,1736229600000000,'fitter','recorded','','{"id":2,"element":"bearing","kind":"replacement","at_us":1736229600000000,"author":"fitter","note":"","withdrawn":false}');
INSERT INTO "record_versions" VALUES(3,2,1736229600000000,'planner','corrected','forgotten','{"id":2,"element":"bearing","kind":"replacement","at_us":1736229600000000,"author":"fitter","note":"New seal too","withdrawn":false}');
CREATE TABLE records (
    id INTEGER PRIMARY KEY,
    element TEXT NOT NULL REFERENCES elements,
    kind TEXT NOT NULL,
    at_us INTEGER NOT NULL,
    author TEXT NOT NULL,
    note TEXT NOT NULL,
    value REAL,
    process TEXT,
    defect TEXT,
    downtime_h REAL,
    withdrawn INTEGER NOT NULL DEFAULT 0
);
INSERT INTO "records" VALUES(1,'bearing','failure',1736229600000000,'','Seized',NULL,NULL,NULL,NULL,0);
INSERT INTO "records" VALUES(2,'bearing','replacement',1736229600000000,'fitter','New seal too',NULL,NULL,NULL,NULL,0);
CREATE TABLE refusals (
    id INTEGER PRIMARY KEY,
    received_us INTEGER NOT NULL,
    origin TEXT NOT NULL, -- the topic of a whole message, or the channel of single readings
    reason TEXT NOT NULL,
    readings INTEGER, -- NULL for a whole message
    content BLOB NOT NULL
);
INSERT INTO "refusals" VALUES(1,1736283600000000,'nextcheck/gw1/data/box/4','malformed: Invalid JSON: expected ident at line 1 column 2',NULL,X'6E6F74204A534F4E');
CREATE TABLE reports (
    id INTEGER PRIMARY KEY,
    channel TEXT NOT NULL, -- GATEWAY/NAME, or GATEWAY for a report about the gateway itself
    time_us INTEGER NOT NULL,
    kind TEXT NOT NULL,
    digest INTEGER NOT NULL,
    body TEXT NOT NULL,
    UNIQUE (channel, time_us, kind, digest)
);
CREATE TABLE rollups (
    channel_id INTEGER NOT NULL REFERENCES channels,
    hour INTEGER NOT NULL, -- since 1970
    n INTEGER NOT NULL,
    total REAL NOT NULL,
    min REAL NOT NULL,
    max REAL NOT NULL,
    PRIMARY KEY (channel_id, hour)
) WITHOUT ROWID;
INSERT INTO "rollups" VALUES(1,482256,1,2.0,2.0,2.0);
INSERT INTO "rollups" VALUES(1,482257,1,2.01,2.01,2.01);
INSERT INTO "rollups" VALUES(1,482258,1,2.02,2.02,2.02);
INSERT INTO "rollups" VALUES(1,482259,1,2.0,2.0,2.0);
INSERT INTO "rollups" VALUES(1,482260,1,2.01,2.01,2.01);
INSERT INTO "rollups" VALUES(1,482261,1,2.02,2.02,2.02);
INSERT INTO "rollups" VALUES(1,482262,1,2.0,2.0,2.0);
INSERT INTO "rollups" VALUES(1,482263,1,2.01,2.01,2.01);
INSERT INTO "rollups" VALUES(1,482264,1,2.02,2.02,2.02);
INSERT INTO "rollups" VALUES(1,482265,1,2.0,2.0,2.0);
INSERT INTO "rollups" VALUES(1,482266,1,2.01,2.01,2.01);
INSERT INTO "rollups" VALUES(1,482267,1,2.27,2.27,2.27);
INSERT INTO "rollups" VALUES(1,482268,1,2.5,2.5,2.5);
INSERT INTO "rollups" VALUES(1,482269,1,2.76,2.76,2.76);
INSERT INTO "rollups" VALUES(1,482270,1,3.02,3.02,3.02);
INSERT INTO "rollups" VALUES(1,482271,1,3.25,3.25,3.25);
INSERT INTO "rollups" VALUES(1,482272,1,3.51,3.51,3.51);
INSERT INTO "rollups" VALUES(1,482273,1,3.77,3.77,3.77);
INSERT INTO "rollups" VALUES(1,482274,1,4.0,4.0,4.0);
INSERT INTO "rollups" VALUES(1,482275,1,4.26,4.26,4.26);
INSERT INTO "rollups" VALUES(1,482276,1,4.52,4.52,4.52);
INSERT INTO "rollups" VALUES(1,482277,1,4.75,4.75,4.75);
INSERT INTO "rollups" VALUES(1,482278,1,5.01,5.01,5.01);
INSERT INTO "rollups" VALUES(1,482279,1,5.27,5.27,5.27);
INSERT INTO "rollups" VALUES(1,482280,1,5.5,5.5,5.5);
INSERT INTO "rollups" VALUES(1,482281,1,5.76,5.76,5.76);
INSERT INTO "rollups" VALUES(1,482282,1,6.02,6.02,6.02);
INSERT INTO "rollups" VALUES(1,482283,1,6.25,6.25,6.25);
INSERT INTO "rollups" VALUES(1,482284,1,6.51,6.51,6.51);
INSERT INTO "rollups" VALUES(1,482285,1,6.77,6.77,6.77);
INSERT INTO "rollups" VALUES(1,482286,1,7.0,7.0,7.0);
INSERT INTO "rollups" VALUES(1,482287,1,2.0,2.0,2.0);
INSERT INTO "rollups" VALUES(1,482288,1,2.1,2.1,2.1);
INSERT INTO "rollups" VALUES(1,482289,1,2.0,2.0,2.0);
CREATE TABLE senders (
    gateway TEXT NOT NULL,
    outbox TEXT NOT NULL,
    sequence INTEGER NOT NULL,
    digest INTEGER,
    PRIMARY KEY (gateway, outbox)
) WITHOUT ROWID;
INSERT INTO "senders" VALUES('gw1','box',4,4028180178);
CREATE TABLE store_identity (token TEXT NOT NULL);
INSERT INTO "store_identity" VALUES('c07227fdc57e6dc31fdb3ef1fa10e6ee');
CREATE TABLE thinned_spans (
    channel_id INTEGER NOT NULL REFERENCES channels,
    first_us INTEGER NOT NULL,
    last_us INTEGER NOT NULL,
    PRIMARY KEY (channel_id, last_us)
) WITHOUT ROWID;
CREATE TABLE thinnings (
    channel_id INTEGER PRIMARY KEY REFERENCES channels,
    until_us INTEGER NOT NULL,
    chunk_id INTEGER NOT NULL
);
CREATE UNIQUE INDEX "idx__sqlite_migrations_migration_set_name"
    ON "_sqlite_migrations" ("migration_set", "name");
CREATE INDEX inbox_by_gateway ON inbox (gateway);
CREATE UNIQUE INDEX chunks_by_time ON chunks (channel_id, last_us);
CREATE INDEX reports_by_kind ON reports (kind, channel, time_us);
CREATE VIEW trends AS
SELECT channels.name AS channel, strftime('%Y-%m-%dT%H:%M:%SZ', hour * 3600, 'unixepoch') AS start,
       n, total / n AS mean, min, max
FROM rollups JOIN channels ON channels.id = channel_id;
CREATE VIEW set_aside AS
SELECT id, strftime('%Y-%m-%dT%H:%M:%SZ', received_us / 1000000, 'unixepoch') AS received_at,
       origin, reason, readings, CAST(content AS TEXT) AS content
FROM refusals;
CREATE VIEW gateway_status AS
SELECT name AS gateway, online, strftime('%Y-%m-%dT%H:%M:%SZ', contact_us / 1000000, 'unixepoch') AS last_contact_at,
       json_extract(status, '$.backlog_readings') AS backlog_readings,
       json_extract(status, '$.backlog_h') AS backlog_h,
       json_extract(status, '$.capacity_h') AS capacity_h
FROM gateways;
CREATE INDEX elements_by_asset ON elements (asset);
CREATE INDEX records_by_element ON records (element, at_us);
CREATE INDEX record_versions_by_record ON record_versions (record_id);
CREATE INDEX lives_by_kind ON lives (kind);
CREATE UNIQUE INDEX checkpoints_by_element ON checkpoints (element, position_us, number);
CREATE INDEX conclusions_by_element ON conclusions (element, assessed_us);
CREATE VIEW next_inspections AS
SELECT element, asset, state, strftime('%Y-%m-%dT%H:%M:%SZ', due_us / 1000000, 'unixepoch') AS due_at, firm,
       safety_index, remaining_guaranteed_h, reason,
       strftime('%Y-%m-%dT%H:%M:%SZ', assessed_us / 1000000, 'unixepoch') AS assessed_at, kind, process
FROM assessments JOIN elements ON elements.id = element
WHERE active
ORDER BY due_us, element;
CREATE VIEW assessment_history AS
SELECT element, asset, state, strftime('%Y-%m-%dT%H:%M:%SZ', due_us / 1000000, 'unixepoch') AS due_at, firm,
       safety_index, remaining_guaranteed_h, reason,
       strftime('%Y-%m-%dT%H:%M:%SZ', assessed_us / 1000000, 'unixepoch') AS assessed_at, kind, process
FROM conclusions JOIN elements ON elements.id = element
ORDER BY element, assessed_us, conclusions.id;
CREATE VIEW maintenance_log AS
SELECT element, kind, strftime('%Y-%m-%dT%H:%M:%SZ', at_us / 1000000, 'unixepoch') AS at, author, note,
       value, process, defect, downtime_h, id
FROM records
WHERE NOT withdrawn
ORDER BY at_us, id;
CREATE VIEW maintenance_audit AS
SELECT record_versions.id, record_id, element,
       strftime('%Y-%m-%dT%H:%M:%SZ', changed_us / 1000000, 'unixepoch') AS changed_at, changed_by, action, why, content
FROM record_versions JOIN records ON records.id = record_id;
CREATE VIEW asset_safety AS
SELECT asset, safety_index, weakest_link FROM asset_indices;
CREATE VIEW past_lives AS
SELECT kind, unit, strftime('%Y-%m-%dT%H:%M:%SZ', ended_us / 1000000, 'unixepoch') AS ended_at, age_h, failed
FROM lives;
CREATE UNIQUE INDEX alerts_standing ON alerts (subject) WHERE standing;
CREATE INDEX alerts_by_subject ON alerts (subject);
CREATE INDEX alerts_by_element ON alerts (element);
CREATE INDEX alerts_by_clearing ON alerts (cleared_us);
CREATE INDEX alert_events_by_alert ON alert_events (alert_id);
CREATE INDEX notices_waiting ON notices (route, id) WHERE sent_us IS NULL;
CREATE INDEX notices_by_alert ON notices (alert_id);
CREATE INDEX notices_by_route ON notices (route, queued_us);
CREATE VIEW alert_history AS
SELECT id, element, severity, message,
       strftime('%Y-%m-%dT%H:%M:%SZ', raised_us / 1000000, 'unixepoch') AS raised_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', acknowledged_us / 1000000, 'unixepoch') AS acknowledged_at,
       acknowledged_by,
       CASE WHEN cleared_us IS NOT NULL THEN 'cleared' WHEN shelved_until_us IS NOT NULL THEN 'shelved'
            WHEN acknowledged_us IS NOT NULL THEN 'acknowledged' ELSE 'unacknowledged' END AS state,
       condition, conditions,
       CASE json_array_length(assets) WHEN 1 THEN json_extract(assets, '$[0]') END AS asset, gateway,
       strftime('%Y-%m-%dT%H:%M:%SZ', due_us / 1000000, 'unixepoch') AS due_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', shelved_until_us / 1000000, 'unixepoch') AS shelved_until,
       strftime('%Y-%m-%dT%H:%M:%SZ', escalated_us / 1000000, 'unixepoch') AS escalated_at,
       place, what, why, advice,
       strftime('%Y-%m-%dT%H:%M:%SZ', cleared_us / 1000000, 'unixepoch') AS cleared_at
FROM alerts;
CREATE VIEW open_alerts AS
SELECT id, element, severity, message, raised_at, acknowledged_at, acknowledged_by, state, condition, conditions,
       asset, gateway, due_at, shelved_until, escalated_at, place, what, why, advice
FROM alert_history
WHERE id IN (SELECT id FROM alerts WHERE cleared_us IS NULL)
ORDER BY state = 'shelved', CASE severity WHEN 'critical' THEN 0 WHEN 'high' THEN 1 WHEN 'medium' THEN 2 ELSE 3 END, id;
CREATE VIEW alert_log AS
SELECT alert_events.id, alert_id, strftime('%Y-%m-%dT%H:%M:%SZ', at_us / 1000000, 'unixepoch') AS at, event,
       alert_events.condition, alert_events.severity, element, place, author, note
FROM alert_events JOIN alerts ON alerts.id = alert_id
ORDER BY alert_events.id;
CREATE VIEW alert_deliveries AS
SELECT id, route, alert_id, event, title, strftime('%Y-%m-%dT%H:%M:%SZ', queued_us / 1000000, 'unixepoch') AS queued_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', sent_us / 1000000, 'unixepoch') AS sent_at, attempts, problem
FROM notices
ORDER BY id;
CREATE VIEW asset_availability AS
SELECT asset, availability, readiness, task_h, down, failures, downtime_h, mean_time_between_failures_h, mean_downtime_h,
       strftime('%Y-%m-%dT%H:%M:%SZ', since_us / 1000000, 'unixepoch') AS since,
       strftime('%Y-%m-%dT%H:%M:%SZ', until_us / 1000000, 'unixepoch') AS until,
       critical_level,
       strftime('%Y-%m-%dT%H:%M:%SZ', availability_early_us / 1000000, 'unixepoch') AS availability_critical_early_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', availability_expected_us / 1000000, 'unixepoch') AS availability_critical_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', availability_late_us / 1000000, 'unixepoch') AS availability_critical_late_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', readiness_early_us / 1000000, 'unixepoch') AS readiness_critical_early_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', readiness_expected_us / 1000000, 'unixepoch') AS readiness_critical_at,
       strftime('%Y-%m-%dT%H:%M:%SZ', readiness_late_us / 1000000, 'unixepoch') AS readiness_critical_late_at
FROM availabilities
ORDER BY asset;
CREATE VIEW asset_availability_history AS
SELECT asset,
       strftime('%Y-%m-%dT%H:%M:%SZ', json_extract(value, '$.since_us') / 1000000, 'unixepoch') AS since,
       strftime('%Y-%m-%dT%H:%M:%SZ', json_extract(value, '$.until_us') / 1000000, 'unixepoch') AS until,
       json_extract(value, '$.failures') AS failures,
       json_extract(value, '$.availability') AS availability,
       json_extract(value, '$.readiness') AS readiness
FROM availabilities, json_each(stretches)
ORDER BY asset, since;
CREATE TRIGGER note_dropped_conclusion AFTER DELETE ON conclusions
BEGIN
    INSERT INTO dropped_conclusions (conclusion_id) VALUES (old.id);
END;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('chunks',2);
INSERT INTO "sqlite_sequence" VALUES('dropped_conclusions',2);
INSERT INTO "sqlite_sequence" VALUES('conclusions',7);
INSERT INTO "sqlite_sequence" VALUES('alerts',2);
COMMIT;
