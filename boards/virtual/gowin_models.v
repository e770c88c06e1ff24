// The Gowin cells that a design's source instantiates. They have no delays.

module rPLL (input CLKIN, CLKFB, RESET, RESET_P, input [5:0] FBDSEL, IDSEL, ODSEL,
             input [3:0] PSDA, DUTYDA, FDLY, output CLKOUT, LOCK);
  parameter DEVICE = "", FCLKIN = "", IDIV_SEL = 0, FBDIV_SEL = 0, ODIV_SEL = 0;
  pll_model model (CLKIN, !RESET && !RESET_P, CLKOUT, LOCK);
endmodule

module IBUF (input I, output O);
  assign O = I;
endmodule

module TBUF (input I, OEN, output O);
  assign O = I || OEN;
endmodule
