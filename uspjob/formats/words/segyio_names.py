"""The byte of each trace header word, from 1, under the name that users of segyio know it by."""

_WORDS = """
1:TRACE_SEQUENCE_LINE 5:TRACE_SEQUENCE_FILE 9:FieldRecord 13:TraceNumber 17:EnergySourcePoint 21:CDP 25:CDP_TRACE
29:TraceIdentificationCode 31:NSummedTraces 33:NStackedTraces 35:DataUse 37:offset 41:ReceiverGroupElevation
45:SourceSurfaceElevation 49:SourceDepth 53:ReceiverDatumElevation 57:SourceDatumElevation 61:SourceWaterDepth
65:GroupWaterDepth 69:ElevationScalar 71:SourceGroupScalar 73:SourceX 77:SourceY 81:GroupX 85:GroupY 89:CoordinateUnits
91:WeatheringVelocity 93:SubWeatheringVelocity 95:SourceUpholeTime 97:GroupUpholeTime 99:SourceStaticCorrection
101:GroupStaticCorrection 103:TotalStaticApplied 105:LagTimeA 107:LagTimeB 109:DelayRecordingTime 111:MuteTimeStart
113:MuteTimeEND 115:TRACE_SAMPLE_COUNT 117:TRACE_SAMPLE_INTERVAL 119:GainType 121:InstrumentGainConstant
123:InstrumentInitialGain 125:Correlated 127:SweepFrequencyStart 129:SweepFrequencyEnd 131:SweepLength 133:SweepType
135:SweepTraceTaperLengthStart 137:SweepTraceTaperLengthEnd 139:TaperType 141:AliasFilterFrequency 143:AliasFilterSlope
145:NotchFilterFrequency 147:NotchFilterSlope 149:LowCutFrequency 151:HighCutFrequency 153:LowCutSlope 155:HighCutSlope
157:YearDataRecorded 159:DayOfYear 161:HourOfDay 163:MinuteOfHour 165:SecondOfMinute 167:TimeBaseCode
169:TraceWeightingFactor 171:GeophoneGroupNumberRoll1 173:GeophoneGroupNumberFirstTraceOrigField
175:GeophoneGroupNumberLastTraceOrigField 177:GapSize 179:OverTravel 181:CDP_X 185:CDP_Y 189:INLINE_3D 193:CROSSLINE_3D
197:ShotPoint 201:ShotPointScalar 203:TraceValueMeasurementUnit 205:TransductionConstantMantissa
209:TransductionConstantPower 211:TransductionUnit 213:TraceIdentifier 215:ScalarTraceHeader 217:SourceType
219:SourceEnergyDirectionMantissa 223:SourceEnergyDirectionExponent 225:SourceMeasurementMantissa
229:SourceMeasurementExponent 231:SourceMeasurementUnit 233:UnassignedInt1 237:UnassignedInt2
"""
WORD_NAMES = {int(byte): name for byte, name in (word.split(":") for word in _WORDS.split())}
